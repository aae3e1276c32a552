"""Record how a fit's lists were read, and warn of a run that reads its list otherwise.

A list that is converted usually looks like the one that was fitted. If the fit needed `--unit foot`
and the run lacks it, every point lands in a plausible wrong place.
"""

import math

from ..base.diagnostics import Diagnostic, if_available, option, warning
from ..base.notation.headers import EAST_LIKE, NORTH_LIKE, heading_of
from ..crs.fit_file import Fit, ListNotation
from ..crs.fit_transformation import FitInUse, is_end, transformation_of
from ..crs.specs import Spec
from ..crs.units import unit_named
from .coordinates import Coordinates


def reading_of(coordinates: Coordinates) -> ListNotation:
    """Record how a list is read: its columns, its unit, its angles' notation and meridian."""
    source = coordinates.source
    unit = coordinates.units[0] if coordinates.units else None
    if unit and unit.counted_in(source.spec.unit or 1.0) == 1:
        unit = None
    has_own_angles = source.spec.is_angular and source.angles != "dms"
    return ListNotation(
        columns=["+".join(parts) for parts in coordinates.axes if parts],
        unit=unit.name if unit else None,
        unit_m=unit.metres if unit else None,
        angles=source.angles if has_own_angles else "degrees",
        ferro=source.ferro and source.spec.is_angular,
    )


def reading_warnings(use: FitInUse, coordinates: Coordinates, target: Spec) -> list[Diagnostic]:
    """Warn if a run's input or output is not written as the fit's lists were."""
    found = _about_the_input(use, coordinates)
    side = "old" if use.backwards else "new"
    if is_end(target, use.end) and (text := other_unit_text(use.fit, side, "this run writes")):
        found.append(warning("fit_unit_differs", text))
    return found


def other_unit_text(fit: Fit, side: str, what_differs: str) -> str | None:
    """Say that a side's list was in another unit than its system's own; None if it was not."""
    reading = fit.readings.get(side)
    if not (reading and reading["unit_m"]):
        return None
    ends = transformation_of(fit).ends
    own = (ends.source if side == "old" else ends.target).unit or 1.0
    return (
        f"the fit read its {side} coordinates in the unit {reading['unit']}, but {what_differs} "
        f"them in {unit_in_words(own)}; multiply those by {own / reading['unit_m']:.12g} to "
        "compare them with its list"
    )


def unit_in_words(metres: float) -> str:
    """Name the unit that is so many metres long, in the plural."""
    return "metres" if metres == 1 else f"units of {metres:.12g} m"


def _about_the_input(use: FitInUse, coordinates: Coordinates) -> list[Diagnostic]:
    """Warn if a run reads its list in another unit, notation or column order than the fit did."""
    side = "new" if use.backwards else "old"
    source = coordinates.source
    if side not in use.fit.readings or source.is_own_output:
        return []
    then, now = use.fit.readings[side], reading_of(coordinates)
    warnings = []
    if not math.isclose(then["unit_m"] or 0, now["unit_m"] or 0) or _angles(then) != _angles(now):
        warnings.append(
            warning(
                "fit_unit_differs",
                f"the fit read its {side} coordinates {_notation(then)}, but this run reads them "
                f"{_notation(now)}; if the lists are alike, read them alike",
            )
        )
    axes_then = [_axis(name) for name in then["columns"]]
    axes_now = [_axis(name) for name in now["columns"]]
    are_swapped = axes_now != axes_then and axes_now == list(reversed(axes_then))
    if are_swapped:
        first, second = now["columns"]
        remedy = if_available(f"give {option('--columns', f'{second},{first}')}", "exchange them")
        warnings.append(
            warning(
                "fit_columns_differ",
                f"the fit took {then['columns'][0]!r} as its north-like column, but this run takes "
                f"{first!r}; if the lists are alike, {remedy}",
            )
        )
    return warnings


def _angles(reading: ListNotation) -> tuple[str, bool]:
    """Give a reading's notation of angles, and whether its longitudes count from Ferro."""
    return reading["angles"], reading["ferro"]


def _notation(reading: ListNotation) -> str:
    """Word a reading's unit and notation for a warning, such as "as with --unit foot"."""
    options = []
    if reading["unit"]:
        has_name = unit_named(reading["unit"]) is not None
        options.append(option("--unit", reading["unit"] if has_name else str(reading["unit_m"])))
    if reading["angles"] != "degrees":
        options.append(option("--angles", reading["angles"]))
    if reading["ferro"]:
        options.append(option("--ferro", True))
    return f"as with {' and '.join(options)}" if options else "in the system's own unit"


def _axis(column: str) -> str:
    """Reduce a header to its axis, such as "north" or "x"; one without an axis stays as it is.

    Thus "old_x" and "X" count as the same column.
    """
    axis = heading_of(column).axis
    if axis in NORTH_LIKE:
        return "north"
    if axis in EAST_LIKE:
        return "east"
    return axis or column
