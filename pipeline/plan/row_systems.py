"""Give each row of a Soldner side the index of its system."""

import functools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..kernels.jit import Floats, Integers
from ..kernels.methods import Origin
from ..kernels.nearest import nearest_origin
from ..kernels.projections import Projections
from ..systems.model import System, datum_of, kernel_origin
from .datums import RowDatums

PRUSSIAN_REACH_KM, OTHER_REACH_KM = 300.0, 1000.0
NO_SYSTEM, _NOT_SEEN = -1, -2
_VALUES_KEPT = 50_000  # so that a column of ever new values cannot fill the memory


class Snapshot(NamedTuple):
    """The systems met so far, in the order of their indices."""

    systems: list[System]
    projections: Projections
    limits: Floats  # in metres
    datums: RowDatums
    ids: pl.Series  # with a null first, for `NO_SYSTEM`


class SystemTable:
    """Numbers systems as rows name them, so that only those in use are ever set up."""

    def __init__(
        self,
        method_of: Callable[[System], str],
        max_distance_km: float | None,
        check: Callable[[System], None],
    ) -> None:
        self.method_of, self._max_distance_km, self._check = method_of, max_distance_km, check
        self._indices: dict[str, int] = {}
        self._systems: list[System] = []
        self._origins: list[Origin] = []
        self._snapshot: Snapshot | None = None
        self._lock = threading.Lock()

    def add(self, systems: Iterable[System | None]) -> list[int]:
        """The systems' indices."""
        with self._lock:
            return [NO_SYSTEM if system is None else self._index_of(system) for system in systems]

    def snapshot(self) -> Snapshot:
        """A view that covers every index given out so far, and that later additions leave alone."""
        with self._lock:
            if self._snapshot is None:
                systems = list(self._systems)
                usual = [PRUSSIAN_REACH_KM if s.number else OTHER_REACH_KM for s in systems]
                limits = np.array([1000.0 * (self._max_distance_km or km) for km in usual])
                datums = RowDatums.of_systems(systems)
                ids = pl.Series([None, *self._indices], dtype=pl.Categorical)
                self._snapshot = Snapshot(systems, Projections(self._origins), limits, datums, ids)
            return self._snapshot

    def _index_of(self, system: System) -> int:
        if system.id not in self._indices:
            self._check(system)
            self._origins.append(kernel_origin(system, self.method_of(system)))
            self._indices[system.id] = len(self._systems)
            self._systems.append(system)
            self._snapshot = None
        return self._indices[system.id]


class ColumnLookup:
    """Looks each distinct value of a column up once; the rows are then matched in bulk."""

    def __init__(self, table: SystemTable, find: Callable[[str], System | None]) -> None:
        self._table, self._find = table, find
        self._known: tuple[pl.Series, pl.Series] | None = None  # values, and their indices

    def indices(self, values: pl.Series) -> Integers:
        """`NO_SYSTEM` where a value is null, unknown or ambiguous."""
        if not values.dtype.is_integer():
            values = values.cast(pl.String)
        found = self._matched(values, self._known)
        if len(found) and found.min() == _NOT_SEEN:
            # Without a lock: of two batches that learn at once, one merely learns again later.
            known = self._learnt(values.unique().drop_nulls())
            self._known = known if len(known[0]) <= _VALUES_KEPT else self._known
            found = self._matched(values, known)
        return found

    def _learnt(self, distinct: pl.Series) -> tuple[pl.Series, pl.Series]:
        old, old_indices = self._known or (
            pl.Series([None], dtype=distinct.dtype),
            pl.Series([NO_SYSTEM]),
        )
        new = distinct.filter(~distinct.is_in(old.implode())).sort()
        indices = pl.Series(
            self._table.add([self._find(str(value)) for value in new]), dtype=pl.Int64
        )
        return pl.concat([old, new], rechunk=True), pl.concat([old_indices, indices], rechunk=True)

    @staticmethod
    def _matched(values: pl.Series, known: tuple[pl.Series, pl.Series] | None) -> Integers:
        if known is None:
            return np.full(len(values), _NOT_SEEN)
        return values.replace_strict(*known, default=_NOT_SEEN, return_dtype=pl.Int64).to_numpy()


class NearestLookup:
    """Chooses among some systems by the distance to their origins."""

    def __init__(self, table: SystemTable, candidates: list[System]) -> None:
        self._table, self._candidates = table, candidates
        self.has_one_datum = len(set(map(datum_of, candidates))) == 1
        lat, lon = np.array([(system.lat, system.lon) for system in candidates]).T
        self._nearest = functools.partial(
            nearest_origin, origin_lat=lat, origin_lon=lon, ellipsoid=candidates[0].ellipsoid
        )

    def indices(self, lat: Floats, lon: Floats) -> Integers:
        """`NO_SYSTEM` where a point is NaN."""
        chosen = self._nearest(lat, lon)
        used = np.flatnonzero(np.bincount(chosen + 1, minlength=1)[1:])
        indices = np.full(len(self._candidates) + 1, NO_SYSTEM)
        indices[used] = self._table.add([self._candidates[k] for k in used])
        return indices[chosen]
