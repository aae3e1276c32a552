"""The two ends of a conversion for one catalogue, checked before a row is read."""

import dataclasses
from collections.abc import Callable

import polars as pl

from ..errors import InputError, UsageError
from ..kernels.grouping import Index
from ..reading.catalogue import Catalogue
from ..systems.model import Datum, System, datum_of
from ..systems.names import name_key
from ..systems.registry import Registry
from .columns import ASK_FOR_COLUMNS, system_column
from .coordinates import Coordinates
from .datums import RowDatums, checked_shift, same_datum
from .row_systems import ColumnLookup, NearestLookup, SystemTable
from .setup import Setup
from .sides import Side
from .stated import Source, contradiction, settle_source


class End:
    """A side, with the means to find each row's system and datum."""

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

    def methods(self) -> set[str]:
        """The methods of the systems met so far."""
        return set(map(self.table.method_of, self.table.snapshot().systems))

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


class Route:
    """Source, target and coordinates. Notes and warnings go to the catalogue."""

    def __init__(self, catalogue: Catalogue, setup: Setup) -> None:
        options, stated = setup.options, settle_source(catalogue, setup)
        self.grid, self.factors = options.grid, options.factors
        self._name, self._claimed = catalogue.name, stated.claimed_datum
        catalogue.notes += [stated.note] if stated.note else []
        source, target = stated.side, setup.target
        _check_sides(source, target, setup)
        # What of --angles and --ferro the input has not used describes the output.
        used = Source(source, stated.registry) if stated.is_own_output else stated
        is_for_output = target.is_angular and options.angles and (used.angles in ("degrees", "dms"))
        self.output_angles = options.angles if options.angles and is_for_output else "degrees"
        self.output_ferro = target.is_angular and options.ferro and not used.ferro
        if self.output_ferro and target.crs and target.crs.frame.meridian:
            raise UsageError(f"{target.label} has its own prime meridian; leave --ferro out")
        self.coordinates = Coordinates(catalogue, stated, options, target.is_soldner)

        def end(
            side: Side,
            flag: str,
            by_district: bool,
            methods: dict[str, str],
            check: Callable[[System], None],
        ) -> End:
            if side.column:
                name = system_column(catalogue, side.column, by_district, flag)
                if catalogue.schema[name].is_nested() or catalogue.schema[name] == pl.Binary:
                    raise InputError(
                        f"{catalogue.name}: the column {name!r} holds {catalogue.schema[name]}, "
                        f"but systems are text or numbers; choose another with {flag} column:NAME"
                    )
                side = dataclasses.replace(side, column=name)
            table = SystemTable(
                lambda system: options.method or methods.get(system.id, system.method),
                options.max_distance,
                check,
            )
            # Stored definitions read the input; the target follows today's systems file.
            is_todays = flag == "--to" and (options.systems or side.nearest)
            registry = setup.registry if is_todays else stated.registry
            return End(side, table, registry, setup.districts if by_district else None)

        # With a column on each side, the districts are the target's.
        has_districts = setup.districts is not None
        source_by_district = has_districts and not target.column and not stated.is_own_output
        self.source = end(source, "--from", source_by_district, stated.methods, self._check_source)
        self.target = end(target, "--to", has_districts, {}, self._check_target)
        # The end whose systems the output's `system`, status and factors describe.
        self.described = self.target if target.is_soldner else self.source
        self._check_datums(source, target)
        if options.factors and target.crs and not target.is_angular:
            catalogue.notes.append(f"convergence and scale are those of {source.label}, the source")

    def _check_source(self, system: System) -> None:
        if self.coordinates.are_bare and system.number is None:
            raise InputError(
                f"{self._name}: x and y mean north and east only in a Prussian system, and "
                f"{system.id} is none; {ASK_FOR_COLUMNS}"
            )

    def _check_target(self, system: System) -> None:
        if self._claimed and not same_datum(self._claimed, datum_of(system)):
            raise contradiction(
                self._name, Side(datum=self._claimed), f"geographic (on {system.datum})"
            )

    def _check_datums(self, source: Side, target: Side) -> None:
        start, end = (datum_of(s.system) if s.system else s.own_datum for s in (source, target))
        if start and end and not same_datum(start, end):
            if self._claimed:
                raise contradiction(self._name, source, f"geographic (on {end.name})")
            system = source.system or target.system
            checked_shift(start, end, self.grid, near=(system.lat, system.lon) if system else None)


def _check_sides(source: Side, target: Side, setup: Setup) -> None:
    options = setup.options
    if source == Side() == target:
        raise UsageError(
            "--from and --to are both geographic; say with --from what the input is in"
        )
    if options.factors and not (source.is_soldner or target.is_soldner):
        raise UsageError(
            "--factors describes a Soldner system, and neither side is one; leave it out"
        )
    if options.districts and not (source.column or target.column):
        raise UsageError("--districts needs the column that holds them; give --to column:NAME")
    for flag, is_given in (("--ferro", options.ferro), ("--angles", options.angles)):
        if is_given and not (source.is_angular or target.is_angular):
            raise UsageError(f"{flag} applies to angles, and neither side has any; leave it out")
