"""A side of a conversion, with the means to find each row's system and datum."""

import polars as pl

from ..base.errors import UsageError
from ..base.names import name_key
from ..datums.datum import Datum
from ..kernels.rows.grouping import Index
from ..systems.registry import Registry
from ..systems.specs import Side
from ..systems.system import System
from .datums import RowDatums
from .row_systems import ColumnLookup, NearestLookup, SystemTable


class End:
    """`districts`, if given, is what the side's column is looked up in."""

    def __init__(
        self,
        side: Side,
        table: SystemTable,
        registry: Registry,
        districts: dict[str, System] | None,
    ) -> None:
        self.side, self.table, self._registry, self.districts = side, table, registry, districts
        self._lookup = ColumnLookup(table, self._find)
        self.nearest: NearestLookup | None = None
        if side.nearest:
            self.nearest = NearestLookup(table, registry.own or list(registry.by_id.values()))
        self._fixed = table.add([side.system])[0]

    def index(self, batch: pl.DataFrame) -> Index:
        """The index of each row's system in the table."""
        return self._lookup.indices(batch[self.side.column]) if self.side.column else self._fixed

    def datums(self, index: Index) -> RowDatums | None:
        """None for `geographic`, which takes the other side's datum."""
        if self.side.is_soldner:
            return self.table.snapshot().datums.select(index)
        return RowDatums([self.side.own_datum], 0) if self.side.own_datum else None

    def datums_met(self) -> list[Datum]:
        """The datums of this side, as far as rows have shown them."""
        own = self.side.own_datum
        return [own] if own else self.table.snapshot().datums.datums

    def systems_met(self, only: str | None = None) -> list[System]:
        """The systems that rows have named so far; `only` that of this id, if it is among them."""
        snapshot = self.table.snapshot()
        return [snapshot.by_id[only]] if only in snapshot.by_id else snapshot.systems

    def methods(self) -> set[str]:
        """The methods of the systems met so far."""
        return set(map(self.table.method_of, self.systems_met()))

    def why_unknown(self, value: str) -> str:
        """Why a row's value names no system."""
        try:
            return f"{value!r} is {self._registry.find(value).id}"
        except UsageError as error:
            return str(error)

    def _find(self, value: str) -> System | None:
        if self.districts is not None:
            return self.districts.get(name_key(value))
        try:
            found = self._registry.candidates(value)
        except UsageError:  # a Cassini CRS that we cannot express
            return None
        return found[0] if len(found) == 1 else None
