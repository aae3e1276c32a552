"""The two ends of a conversion for one catalogue, checked before a row is read."""

import dataclasses

import polars as pl

from ..base.errors import InputError
from ..datums.change import same_datum
from ..datums.datum import Datum
from ..reading.catalogue import Catalogue
from ..systems.specs import Side
from ..systems.system import System, datum_of
from .columns import ASK_FOR_COLUMNS, system_column
from .coordinates import Coordinates
from .ends import End
from .row_systems import SystemTable
from .setup import Setup
from .stated import Source, contradiction, settle_source


class Route:
    """Source, target and coordinates. Notes and warnings go to the catalogue."""

    def __init__(self, catalogue: Catalogue, setup: Setup) -> None:
        options, stated, target = setup.options, settle_source(catalogue, setup), setup.target
        self.grid, self.factors = options.grid, options.factors
        self._catalogue, self._claimed = catalogue, stated.claimed_datum
        catalogue.notes += [stated.note] if stated.note else []
        if target.own_datum:
            self._check_target_datum(target.own_datum)
        setup.check_source(stated.side)
        self.coordinates = Coordinates(catalogue, stated, options, target.is_soldner)
        self.source = self._source_end(stated, setup)
        self.target = self._target_end(stated, setup)
        # The end whose systems the output's `system`, status and factors describe.
        self.described = self.target if target.is_soldner else self.source
        if options.factors and target.crs and not target.is_angular:
            catalogue.notes.append(
                f"convergence and scale are those of the source, {stated.side.label}"
            )

        # What the input has not used of --angles and --ferro describes the output.
        used = Source(stated.side, stated.registry) if stated.is_own_output else stated
        is_free = target.is_angular and used.angles in ("degrees", "dms")
        self.output_angles = (options.angles if is_free else None) or "degrees"
        self.output_ferro = target.is_angular and options.ferro and not used.ferro
        if self.output_ferro:
            target.check_takes_ferro()

    def _source_end(self, stated: Source, setup: Setup) -> End:
        options = setup.options
        # With a column on each side, the districts are the target's.
        districts = None if setup.target.column or stated.is_own_output else setup.districts
        table = SystemTable(
            lambda system: options.method or stated.methods.get(system.id, system.method),
            options.max_distance,
            self._check_source_system,
        )
        return End(
            self._located(stated.side, "--from", bool(districts)), table, stated.registry, districts
        )

    def _target_end(self, stated: Source, setup: Setup) -> End:
        options, side = setup.options, self._located(setup.target, "--to", bool(setup.districts))
        table = SystemTable(
            lambda system: options.method or system.method,
            options.max_distance,
            lambda system: self._check_target_datum(datum_of(system)),
        )
        # Definitions stored in the input serve the target only in want of a systems file.
        registry = setup.registry if options.systems or side.nearest else stated.registry
        return End(side, table, registry, setup.districts)

    def _located(self, side: Side, flag: str, by_district: bool) -> Side:
        """The side with its column named as in the catalogue."""
        if not side.column:
            return side
        name = system_column(self._catalogue, side.column, by_district, flag)
        dtype = self._catalogue.schema[name]
        if dtype.is_nested() or dtype == pl.Binary:
            raise InputError(
                f"{self._catalogue.name}: the column {name!r} holds {dtype}, but systems are text "
                f"or numbers; choose another with {flag} column:NAME"
            )
        return dataclasses.replace(side, column=name)

    def _check_source_system(self, system: System) -> None:
        if self.coordinates.are_bare and system.number is None:
            raise InputError(
                f"{self._catalogue.name}: x and y mean north and east only in a Prussian system, "
                f"and {system.id} is none; {ASK_FOR_COLUMNS}"
            )

    def _check_target_datum(self, datum: Datum) -> None:
        if self._claimed and not same_datum(self._claimed, datum):
            stated = Side(datum=self._claimed)
            raise contradiction(self._catalogue.name, stated, f"geographic (on {datum.name})")
