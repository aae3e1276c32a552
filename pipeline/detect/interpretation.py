"""All that a catalogue and the options mean, settled before a row is converted."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..base.diagnostics import Diagnostic, note, option
from ..base.errors import InputError
from ..base.notation.cells import UNREADABLE
from ..crs.datums.change import same_datum
from ..crs.datums.datum import Datum
from ..crs.specs import Spec
from ..crs.systems.system import System, datum_of
from ..formats.catalogue import DOUBTS, TOTALS, Catalogue, doubts_text
from ..kernels.native import Floats
from .columns import ASK_FOR_COLUMNS
from .coordinates import Coordinates
from .file_crs import contradiction, settle_source
from .find_coordinates import find_coordinates
from .header_crs import doubts_beside
from .settings import Settings
from .source import Source
from .system_columns import SystemColumn, system_column


@dataclass(frozen=True)
class Interpretation:
    """The SPECs have their columns named as in the catalogue."""

    name: str  # of the catalogue
    source: Spec
    target: Spec
    coordinates: Coordinates
    source_column: SystemColumn | None
    target_column: SystemColumn | None
    epoch: float | None
    output_angles: str
    output_ferro: bool
    diagnostics: tuple[Diagnostic, ...]

    @property
    def columns(self) -> list[str]:
        """Those that the conversion reads."""
        systems = filter(None, (self.source.column, self.target.column))
        return list(dict.fromkeys([*self.coordinates.columns, *systems]))

    def unsure_rows(self, batch: pl.DataFrame) -> NDArray[np.bool_] | None:
        """The rows in which a cell that is needed may have slid into its column."""
        if DOUBTS not in batch or not batch[DOUBTS].count():
            return None
        needed = [doubts_text([column]) for column in self.columns]
        return batch[DOUBTS].str.contains_any(needed).fill_null(False).to_numpy()

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Floats]:
        """The coordinates of every row; infinite for a row that is no certain point."""
        first, second = self.coordinates.read(batch)
        totals = batch[TOTALS].to_numpy() if TOTALS in batch and batch[TOTALS].any() else None
        for rows in (self.unsure_rows(batch), totals):
            if rows is not None:
                first, second = np.where(rows, UNREADABLE, (first, second))
        return first, second

    def check_source_system(self, system: System) -> None:
        """Refuse a system that a row names, if the columns cannot be in it."""
        if self.coordinates.are_bare and system.number is None:
            raise InputError(
                f"{self.name}: x and y mean north and east only in a Prussian system, "
                f"and {system.id} is none; {ASK_FOR_COLUMNS}",
                code="ambiguous_axes",
            )

    def check_target_system(self, system: System) -> None:
        """Refuse a system whose datum `--from geographic` would wrongly give the input."""
        _check_target_datum(self.name, self.coordinates.source, datum_of(system))


def interpret(catalogue: Catalogue, settings: Settings) -> Interpretation:
    """Checks all that can be checked without the rows. An error names the guesses behind it."""
    try:
        return _interpret(catalogue, settings)
    except InputError as error:
        guesses = [f"sheet {catalogue.sheet!r}"] * bool(catalogue.sheet)
        guesses += [found.text for found in catalogue.diagnostics]
        if not guesses:
            raise
        raise InputError(f"{error.text} (read as: {'; '.join(guesses)})", code=error.code) from None


def _interpret(catalogue: Catalogue, settings: Settings) -> Interpretation:
    options, target = settings.options, settings.target
    diagnostics: list[Diagnostic] = []
    coordinates = find_coordinates(
        catalogue, settle_source(catalogue, settings), settings, diagnostics
    )
    source = coordinates.source
    if source.note:
        diagnostics.insert(0, note("crs_from_file", source.note))
    if target.own_datum and not settings.fit:
        _check_target_datum(catalogue.name, source, target.own_datum)
    if not source.note:
        datum = source.spec.own_datum or target.own_datum
        diagnostics += doubts_beside(catalogue, source.spec, datum)

    if source.spec.heights and target.heights:
        from ..crs.datums.heights import height_warnings

        diagnostics += height_warnings(source.spec.heights, target.heights)

    # With a column on each side, the districts are the target's.
    districts = None if target.column or source.is_own_output else settings.districts
    source_column = system_column(catalogue, source.spec, source.registry, districts, "--from")
    # Definitions stored in the input serve the target only in want of a systems file.
    registry = settings.registry if options.systems else source.registry
    target_column = system_column(catalogue, target, registry, settings.districts, "--to")
    if options.factors and target.crs and not target.is_angular:
        diagnostics.append(
            note(
                "factors_of_source",
                f"convergence and scale are those of the source, {source.spec.label}",
            )
        )

    # What the input has not used of --angles and --ferro describes the output.
    used = Source(source.spec, source.registry) if source.is_own_output else source
    is_free = target.is_angular and used.angles in ("degrees", "dms")
    output_ferro = target.is_angular and options.ferro and not used.ferro
    if output_ferro:
        target.check_takes_ferro()
    output_angles = (options.angles if is_free else None) or "degrees"
    target.check_takes_angles(output_angles)
    return Interpretation(
        name=catalogue.name,
        source=replace(source.spec, column=source_column.name if source_column else None),
        target=replace(target, column=target_column.name if target_column else None),
        coordinates=coordinates,
        source_column=source_column,
        target_column=target_column,
        epoch=_epoch(catalogue.name, source, options.epoch),
        output_angles=output_angles,
        output_ferro=output_ferro,
        diagnostics=(*catalogue.diagnostics, *diagnostics),
    )


def _epoch(name: str, source: Source, given: float | None) -> float | None:
    if given and source.epoch and given != source.epoch:
        raise InputError(
            f"{name} states the epoch {source.epoch:g}, not {given:g}; leave {option('--epoch')} "
            "out",
            code="epoch_conflict",
        )
    return given or source.epoch


def _check_target_datum(name: str, source: Source, datum: Datum) -> None:
    if source.claimed_datum and not same_datum(source.claimed_datum, datum):
        raise contradiction(name, Spec(datum=source.claimed_datum), f"geographic (on {datum.name})")
