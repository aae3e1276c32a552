"""Give each row of a Soldner side the index of its system."""

import functools
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..kernels.methods import Origin
from ..kernels.native import Floats, Integers
from ..kernels.patches.projections import Projections
from ..kernels.rows.counting import translated
from ..kernels.rows.nearest import nearest_origin
from ..systems.system import System, datum_of, kernel_origin
from .datums import RowDatums

PRUSSIAN_REACH_KM, OTHER_REACH_KM = 300.0, 1000.0
NO_SYSTEM = -1
_VALUES_KEPT = 50_000


class Snapshot(NamedTuple):
    """The systems met so far, in the order of their indices."""

    systems: list[System]
    by_id: dict[str | None, System]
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
                self._snapshot = Snapshot(
                    systems,
                    {s.id: s for s in systems},
                    Projections(self._origins),
                    limits,
                    datums,
                    ids,
                )
            return self._snapshot

    def _index_of(self, system: System) -> int:
        if system.id not in self._indices:
            self._check(system)
            self._origins.append(kernel_origin(system, self.method_of(system)))
            self._indices[system.id] = len(self._systems)
            self._systems.append(system)
            self._snapshot = None
        return self._indices[system.id]


def as_codes(column: pl.Expr) -> pl.Expr:
    """A system column as dictionary codes; in a plan over Parquet this costs next to nothing."""
    return column.cast(pl.String).cast(pl.Categorical(pl.Categories.random()))


class ColumnLookup:
    """Looks each distinct value of a column up once; the rows are then matched by their codes."""

    def __init__(self, table: SystemTable, find: Callable[[str], System | None]) -> None:
        self._index_of = functools.lru_cache(_VALUES_KEPT)(
            lambda value: table.add([find(value)])[0]
        )

    def indices(self, values: pl.Series) -> Integers:
        """`NO_SYSTEM` where a value is null, unknown or ambiguous."""
        if not isinstance(values.dtype, pl.Categorical):
            return self.indices(values.to_frame().select(as_codes(pl.first())).to_series())
        if values.has_nulls():
            indices = np.full(len(values), NO_SYSTEM)
            indices[values.is_not_null().to_numpy()] = self.indices(values.drop_nulls())
            return indices
        codes = values.to_physical()

        def indices_of(present: list[int]) -> list[int]:
            names = pl.Series(present, dtype=codes.dtype).cat.to(values.dtype)
            return list(map(self._index_of, names.to_list()))

        return translated(np.require(codes.to_numpy(), np.uint32, ["C", "A"]), indices_of)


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
