"""Settle all that a catalogue and the options mean, before any row is converted."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..base.diagnostics import Caller, Diagnostic, note, option, warning
from ..base.errors import InputError, UsageError
from ..base.notation.cells import UNREADABLE
from ..crs.datums.change import same_datum
from ..crs.datums.datum import Datum
from ..crs.specs import Spec
from ..crs.systems.system import System, datum_of
from ..formats.catalogue import AMBIGUOUS, TOTALS, Catalogue, ambiguous_text
from ..kernels.native import Floats
from .columns import ASK_FOR_COLUMNS
from .coordinates import Coordinates
from .file_crs import contradiction, settle_source
from .find_coordinates import find_coordinates
from .header_crs import other_crs_warnings
from .settings import Settings
from .source import Source
from .system_columns import SystemColumn, check_names_a_target, system_column
from .unit_notes import input_unit_note, output_unit_note


@dataclass(frozen=True)
class Interpretation:
    """What a catalogue holds and what to make of it: the result of the stage "detect".

    A SPEC `column:NAME` has its column named here exactly as in the catalogue.
    """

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
        """List the columns that the conversion reads."""
        systems = filter(None, (self.source.column, self.target.column))
        return list(dict.fromkeys([*self.coordinates.columns, *systems]))

    def unsure_rows(self, batch: pl.DataFrame) -> NDArray[np.bool_] | None:
        """Mark the ragged rows whose needed cells are ambiguous; None if no row has such a cell."""
        if AMBIGUOUS not in batch or not batch[AMBIGUOUS].count():
            return None
        needed = [ambiguous_text([column]) for column in self.columns]
        return batch[AMBIGUOUS].str.contains_any(needed).fill_null(False).to_numpy()

    def read(self, batch: pl.DataFrame) -> tuple[Floats, Floats]:
        """Read every row's coordinates; they are infinite for ambiguous rows and totals."""
        first, second = self.coordinates.read(batch)
        has_totals = TOTALS in batch and batch[TOTALS].any()
        totals = batch[TOTALS].to_numpy() if has_totals else None
        for is_unusable in (self.unsure_rows(batch), totals):
            if is_unusable is not None:
                first = np.where(is_unusable, UNREADABLE, first)
                second = np.where(is_unusable, UNREADABLE, second)
        return first, second

    def check_source_system(self, system: System) -> None:
        """Refuse a row's source system if it leaves open what the input's x and y mean."""
        source = self.coordinates.source
        if source.geometry and source.spec.column and system.axes != "north-east":
            raise InputError(
                f"{self.name}: {system.id} counts {system.axes}, so x and y in {source.geometry!r} "
                "mean something else there than in other systems; convert its rows on their own, "
                f"with {option('--from', system.id)}",
                code="ambiguous_axes",
            )
        if self.coordinates.are_bare and system.number is None:
            raise InputError(
                f"{self.name}: x and y mean north and east only in a Prussian system, "
                f"and {system.id} is none; {ASK_FOR_COLUMNS}",
                code="ambiguous_axes",
            )

    def check_target_system(self, system: System) -> None:
        """Refuse a row's target system if the file puts its angles on another datum."""
        _check_target_datum(self.name, self.coordinates.source, datum_of(system))


def interpret(catalogue: Catalogue, settings: Settings) -> Interpretation:
    """Work out what a catalogue's columns mean, from its headers, metadata and first rows.

    An error also names the reader's guesses, since a wrong one may be its true cause.
    """
    try:
        return _interpret(catalogue, settings)
    except InputError as error:
        guesses = [found.text for found in catalogue.diagnostics]
        if catalogue.sheet:
            guesses.insert(0, f"sheet {catalogue.sheet!r}")
        if not guesses:
            raise
        raise InputError(f"{error.text} (read as: {'; '.join(guesses)})", code=error.code) from None


def _interpret(catalogue: Catalogue, settings: Settings) -> Interpretation:
    """Settle the source, the coordinates, the columns of systems and the output's notation."""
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
        diagnostics += other_crs_warnings(catalogue, source.spec, datum)

    if source.spec.heights and target.heights:
        from ..crs.datums.heights import height_warnings

        diagnostics += height_warnings(source.spec.heights, target.heights)

    if not coordinates.units:
        has_headed_unit = any(catalogue.heading(name).units for name in coordinates.columns)
        is_stated = bool(source.note or settings.unit or has_headed_unit)
        diagnostics += input_unit_note(source.spec.label, source.spec.unit, is_stated)
    diagnostics += output_unit_note(target.label, target.unit)

    source_column, target_column = _system_columns(catalogue, source, settings)
    if options.factors and target.crs and not target.is_angular:
        diagnostics.append(
            note(
                "factors_of_source",
                f"convergence and scale are those of the source, {source.spec.label}",
            )
        )

    if options.densify and not source.shape_encoding and not options.all_layers:
        text = f"{option('--densify')} is for lines and polygons, and {catalogue.name} gives points"
        if options.caller is not Caller.JOB:  # whose options serve other inputs too
            raise UsageError(f"{text}; leave it out", code="option_conflict")
        diagnostics.append(warning("option_unused", text))

    output_angles, output_ferro = _output_notation(source, settings)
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


def _system_columns(
    catalogue: Catalogue, source: Source, settings: Settings
) -> tuple[SystemColumn | None, SystemColumn | None]:
    """Find the columns that name each row's source and target system; None where there is none."""
    target = settings.target
    # With a column for each endpoint, the districts are the target's.
    districts = None if target.column or source.is_own_output else settings.districts
    source_column = system_column(catalogue, source.spec, source.registry, districts, "--from")
    # Definitions stored in the input serve the target only in want of a systems file.
    registry = settings.registry if settings.options.systems else source.registry
    target_column = system_column(catalogue, target, registry, settings.districts, "--to")
    if target_column and not settings.options.target:
        check_names_a_target(catalogue, target_column, source.spec)
    return source_column, target_column


def _output_notation(source: Source, settings: Settings) -> tuple[str, bool]:
    """Give the notation of the output's angles, and whether its longitudes count from Ferro.

    `--angles` and `--ferro` describe the input if it needs them, and otherwise the output. Our own
    output states its notation, and so needs neither.
    """
    options, target = settings.options, settings.target
    angles, ferro = "degrees", False
    if target.is_angular:
        if source.is_own_output or source.angles in ("degrees", "dms"):
            angles = options.angles or "degrees"
        if source.is_own_output or not source.ferro:
            ferro = options.ferro
    if ferro:
        target.check_takes_ferro()
    target.check_takes_angles(angles)
    return angles, ferro


def _epoch(name: str, source: Source, given: float | None) -> float | None:
    """Take the epoch from `--epoch` or from the file, and refuse two that differ."""
    if given and source.epoch and given != source.epoch:
        raise InputError(
            f"{name} states the epoch {source.epoch:g}, not {given:g}; leave {option('--epoch')} "
            "out",
            code="epoch_conflict",
        )
    return given or source.epoch


def _check_target_datum(name: str, source: Source, datum: Datum) -> None:
    """Refuse to give `--from geographic` the target's datum, if the file names another."""
    if source.claimed_datum and not same_datum(source.claimed_datum, datum):
        raise contradiction(name, Spec(datum=source.claimed_datum), f"geographic (on {datum.name})")
