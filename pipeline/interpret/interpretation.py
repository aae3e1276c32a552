"""All that a catalogue and the options mean, settled before a row is converted."""

from dataclasses import dataclass, replace

from ..base.errors import InputError
from ..datums.change import same_datum
from ..datums.datum import Datum
from ..formats.catalogue import Catalogue
from ..systems.specs import Spec
from ..systems.system import System, datum_of
from .columns import ASK_FOR_COLUMNS
from .coordinates import Coordinates, find_coordinates
from .remarks import Remarks
from .settings import Settings
from .source import Source
from .stated import contradiction, settle_source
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
    output_angles: str
    output_ferro: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def columns(self) -> list[str]:
        """Those that the conversion reads."""
        systems = filter(None, (self.source.column, self.target.column))
        return list(dict.fromkeys([*self.coordinates.columns, *systems]))

    def check_source_system(self, system: System) -> None:
        """Refuse a system that a row names, if the columns cannot be in it."""
        if self.coordinates.are_bare and system.number is None:
            raise InputError(
                f"{self.name}: x and y mean north and east only in a Prussian system, "
                f"and {system.id} is none; {ASK_FOR_COLUMNS}"
            )

    def check_target_system(self, system: System) -> None:
        """Refuse a system whose datum `--from geographic` would wrongly give the input."""
        _check_target_datum(self.name, self.coordinates.source, datum_of(system))


def interpret(catalogue: Catalogue, settings: Settings) -> Interpretation:
    """Checks all that can be checked without the rows."""
    options, source, target = settings.options, settle_source(catalogue, settings), settings.target
    remarks = Remarks([*catalogue.notes, *filter(None, [source.note])], [*catalogue.warnings])
    if target.own_datum:
        _check_target_datum(catalogue.name, source, target.own_datum)
    settings.check_source(source.spec)
    coordinates = find_coordinates(catalogue, source, settings, remarks)

    # With a column on each side, the districts are the target's.
    districts = None if target.column or source.is_own_output else settings.districts
    source_column = system_column(catalogue, source.spec, source.registry, districts, "--from")
    # Definitions stored in the input serve the target only in want of a systems file.
    registry = settings.registry if options.systems else source.registry
    target_column = system_column(catalogue, target, registry, settings.districts, "--to")
    if options.factors and target.crs and not target.is_angular:
        remarks.notes.append(f"convergence and scale are those of the source, {source.spec.label}")

    # What the input has not used of --angles and --ferro describes the output.
    used = Source(source.spec, source.registry) if source.is_own_output else source
    is_free = target.is_angular and used.angles in ("degrees", "dms")
    output_ferro = target.is_angular and options.ferro and not used.ferro
    if output_ferro:
        target.check_takes_ferro()
    return Interpretation(
        name=catalogue.name,
        source=replace(source.spec, column=source_column.name if source_column else None),
        target=replace(target, column=target_column.name if target_column else None),
        coordinates=coordinates,
        source_column=source_column,
        target_column=target_column,
        output_angles=(options.angles if is_free else None) or "degrees",
        output_ferro=output_ferro,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )


def _check_target_datum(name: str, source: Source, datum: Datum) -> None:
    if source.claimed_datum and not same_datum(source.claimed_datum, datum):
        raise contradiction(name, Spec(datum=source.claimed_datum), f"geographic (on {datum.name})")
