"""Work out what a set of options means, before any catalogue is seen.

A job shares the result between its files.
"""

from dataclasses import replace

from ..base.diagnostics import if_available, option
from ..base.errors import UsageError
from ..base.options import Options
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import ELLIPSOID_ALONE, WGS84, would_be_a_guess
from ..crs.fit_transformation import FitInUse
from ..crs.specs import DEFAULT_TARGET, Spec, spec_named
from ..crs.systems.registry import Registry
from ..crs.systems.system import System, kernel_origin
from ..crs.units import LengthUnit, unit_named
from ..formats.catalogue import Catalogue
from ..steps.datum_change import choice_in
from .fit_direction import fit_in_use, target_after
from .system_columns import names_systems


class Settings:
    """The options with their systems file, districts file and SPECs read and checked."""

    def __init__(self, options: Options) -> None:
        """Load the files that the options name, and refuse options that do not go together."""
        self.options = options
        self.registry = Registry.load(options.systems)
        self.districts: dict[str, System] | None = None
        if options.districts:
            from .districts import read_districts

            self.districts = read_districts(options.districts, self.registry)
        self.unit = _length_unit(options.unit) if options.unit else None
        self.source = spec_named(options.source, self.registry) if options.source else None
        target = spec_named(options.target, self.registry) if options.target else None
        self.fit: FitInUse | None = None
        if options.fit:
            self.fit = fit_in_use(options, self.source, target)
            self.source, target = self.fit.start, target_after(self.fit, target)
        self.target = target or spec_named(DEFAULT_TARGET, self.registry)
        for spec in (self.source, self.target):
            if spec and spec.system:
                kernel_origin(spec.system, options.method)  # refuses a method that does not suit it
        if self.source:
            self.check_source(self.source)

    def for_a_map(self, catalogue: Catalogue) -> "Settings":
        """Give the settings for writing KML or GeoJSON, whose target is WGS 84 by default.

        The default holds only if the source is known and no column names a Soldner system.
        """
        options = self.options
        is_named = self.source and not self.source.is_bare_geographic
        is_known = is_named or catalogue.geo or catalogue.provenance
        if options.target or options.fit or options.districts or not is_known:
            return self
        if names_systems(catalogue, self.registry):
            return self
        return Settings(replace(options, target=WGS84.crs))

    def check_source(self, source: Spec) -> None:
        """Refuse a source, given or stated by a file, that does not go with the other options."""
        self._check_endpoints(source)
        self._check_options_apply(source)
        if self.fit:
            source = self.fit.end  # from which any change of datum starts
        elif source.local != self.target.local:
            give_it = if_available(f", and give it with {option('--fit')}")
            raise UsageError(
                "a local system has no definition, so only a fit leads to it or from it; make one "
                f"with `soldner fit`{give_it}",
                code="missing_option",
            )
        self._check_datum_change(source)

    def _check_endpoints(self, source: Spec) -> None:
        """Refuse `--from nearest`, or `geographic` on both endpoints: neither tells the source."""
        if source.nearest:
            raise UsageError(
                f"{option('--from', 'nearest')} cannot work, as coordinates do not show their "
                "system",
                code="option_conflict",
            )
        if source.is_bare_geographic and self.target.is_bare_geographic:
            raise UsageError(
                f"{option('--from')} and {option('--to')} are both geographic; say with "
                f"{option('--from')} what the input is in",
                code="option_conflict",
            )

    def _check_options_apply(self, source: Spec) -> None:
        """Refuse an option that would have no effect between this source and the target."""
        options, target = self.options, self.target
        if options.factors and not (source.is_soldner or target.is_soldner):
            raise UsageError(
                f"{option('--factors', True)} describes a Soldner system, and neither source nor "
                "target is one",
                code="option_conflict",
            )
        if options.districts and not (source.column or target.column):
            raise UsageError(
                f"{option('--districts')} needs the column that holds them; give "
                f"{option('--to', 'column:NAME')}",
                code="option_conflict",
            )
        if options.unit and source.is_angular:
            raise UsageError(
                f"{option('--unit')} describes the input's lengths, but {source.label} has "
                f"angles; give {option('--from', 'SYSTEM')}, or leave {option('--unit')} out",
                code="option_conflict",
            )
        for flag, is_given in (
            (option("--ferro", True), options.ferro),
            (option("--angles"), options.angles),
        ):
            if is_given and not (source.is_angular or target.is_angular):
                raise UsageError(
                    f"{flag} applies to angles, and neither source nor target has any; "
                    "leave it out",
                    code="option_conflict",
                )

    def _check_datum_change(self, source: Spec) -> None:
        """Refuse a change of datum for which no operation is known, before any row is read."""
        options, target = self.options, self.target
        start, end = source.own_datum, target.own_datum
        if start and end and not same_datum(start, end):
            for spec, datum in ((source, start), (target, end)):
                if not (datum.crs or options.grid or options.operation):
                    raise would_be_a_guess(start, end, f"{ELLIPSOID_ALONE}; {_how_to_fix(spec)}")
            system = source.system or target.system
            near = (system.lat, system.lon) if system else None
            checked_shift(start, end, choice_in(options), near=near)


def _length_unit(given: str) -> LengthUnit:
    """Look up the unit that `--unit` gives by name or in metres, and refuse an unknown one."""
    if unit := unit_named(given):
        return unit
    raise UsageError(
        f"{option('--unit')} is {given!r}, but must be a unit of length such as m, km, ft, links "
        f"or chains, or a number of metres; {option('--angles')} describes angles",
        code="bad_option",
    )


def _how_to_fix(spec: Spec) -> str:
    """Advise how to tie a SPEC that has only an ellipsoid to a known datum."""
    by_fit = "fit identical points with `soldner fit`"
    if not spec.system or spec.system.crs:
        return (
            "add +datum or +towgs84 to its PROJ string (beside +pm, write +datum=WGS84 as "
            f"+ellps=WGS84 +towgs84=0,0,0), or {by_fit}"
        )
    return by_fit if spec.system.country else f"give the system a geographic_crs, or {by_fit}"
