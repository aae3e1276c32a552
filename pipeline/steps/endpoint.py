"""The source or the target of a chain, with the systems that its rows have named so far."""

import threading
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..base.options import Options
from ..crs.datums.datum import Datum
from ..crs.specs import Spec
from ..crs.systems.system import System, datum_of, kernel_origin
from ..kernels.approximation.projections import Projections
from ..kernels.methods import Origin
from ..kernels.native import Floats
from ..kernels.rows.grouping import Index

PRUSSIAN_REACH_KM, OTHER_REACH_KM = 300.0, 1000.0
NO_SYSTEM = -1


class RowDatums(NamedTuple):
    """Some datums, and which of them each row is on; −1 for none."""

    datums: list[Datum]
    by_row: Index

    @classmethod
    def of_systems(cls, systems: list[System]) -> "RowDatums":
        """Give the systems' datums, with a row for each system and a last one for the index −1."""
        codes: dict[Datum, int] = {}
        by_system = [codes.setdefault(datum_of(system), len(codes)) for system in systems]
        return cls(list(codes), 0 if len(codes) == 1 else np.array([*by_system, -1]))

    def of_first_row(self) -> Datum:
        """Give the datum of the first row."""
        return self.datums[int(np.ravel(self.by_row)[0])]

    def select(self, rows: Index) -> "RowDatums":
        """Give the datums of some of the rows."""
        return self if isinstance(self.by_row, int) else RowDatums(self.datums, self.by_row[rows])


class SystemTable(NamedTuple):
    """Some systems, in the order of their indices."""

    systems: list[System]
    by_id: dict[str | None, System]
    projections: Projections
    limits: Floats  # in metres
    datums: RowDatums
    registered: list[tuple[int, System]]  # those that come from a CRS, with their indices


class Endpoint:
    """Numbers systems as rows name them, so that only those in use are ever set up.

    `methods` are those that the input states, by system id; `check` may refuse a system.
    """

    def __init__(
        self,
        spec: Spec,
        options: Options,
        methods: Mapping[str, str] | None = None,
        check: Callable[[System], None] | None = None,
    ) -> None:
        self.spec, self._options, self._methods, self._check = spec, options, methods or {}, check
        self._indices: dict[str, int] = {}
        self._systems: list[System] = []
        self._origins: list[Origin] = []
        self._table: SystemTable | None = None
        self._lock = threading.Lock()
        self.fixed_index = self.add([spec.system])[0]
        datums = set(map(datum_of, spec.nearest))
        # The datum that every row has, where that is known before any row is.
        self.sole_datum = datums.pop() if len(datums) == 1 else spec.own_datum

    def add(self, systems: Iterable[System | None]) -> list[int]:
        """Number the systems that are new, and give each one's index."""
        with self._lock:
            return [NO_SYSTEM if system is None else self._index_of(system) for system in systems]

    def table(self) -> SystemTable:
        """Give a snapshot of the systems so far, with their projections, limits and datums."""
        with self._lock:
            if self._table is None:
                systems = list(self._systems)
                limits = [1000.0 * self._reach_km(system) for system in systems]
                self._table = SystemTable(
                    systems,
                    {system.id: system for system in systems},
                    Projections(self._origins),
                    np.array(limits),
                    RowDatums.of_systems(systems),
                    [(index, system) for index, system in enumerate(systems) if system.crs],
                )
            return self._table

    def method_of(self, system: System) -> str:
        """Give a system's method: `--method`, else the one that the input states, else its own."""
        return self._options.method or self._methods.get(system.id, system.method)

    def systems_met(self, only: str | None = None) -> list[System]:
        """List the systems that rows have named so far; just the one with the id `only`, if met."""
        table = self.table()
        return [table.by_id[only]] if only in table.by_id else table.systems

    def datums_met(self) -> list[Datum]:
        """List the datums of this endpoint, as far as rows have shown them.

        They are sorted, since the order in which threads meet them changes from run to run.
        """
        own = self.spec.own_datum
        return [own] if own else sorted(self.table().datums.datums, key=repr)

    def _reach_km(self, system: System) -> float:
        """Give how far from its origin a point may lie: `--max-distance`, else the default."""
        usual = PRUSSIAN_REACH_KM if system.number else OTHER_REACH_KM
        return self._options.max_distance or usual

    def _index_of(self, system: System) -> int:
        """Give a system's index, checking and numbering a new one. The caller holds the lock."""
        if system.id not in self._indices:
            if self._check:
                self._check(system)
            self._origins.append(kernel_origin(system, self.method_of(system)))
            self._indices[system.id] = len(self._systems)
            self._systems.append(system)
            self._table = None
        return self._indices[system.id]
