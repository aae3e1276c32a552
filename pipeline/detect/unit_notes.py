"""Say when lengths are read or written in a system's own unit, and that is not the metre.

A list seldom states its unit, and metres that are read as feet land in a plausible wrong place.
"""

import math

from ..base.diagnostics import Diagnostic, if_available, note, option
from ..base.notation.vocabulary import section
from ..crs.units import unit_named


def unit_text(metres: float) -> str:
    """Name a unit with its length, as "Clarke's foot (0.3047972654 m)"; a rare one by its kind."""
    if metres == 1:
        return "metre"
    units = [unit for name in section("units") if (unit := unit_named(name))]
    same = [unit for unit in units if math.isclose(unit.metres, metres, rel_tol=1e-9)]
    kin = same or [unit for unit in units if unit.is_kin_of(metres)]
    return f"{kin[0].name} ({metres:.10g} m)" if kin else f"{metres:.10g} m"


def input_unit_note(label: str, metres: float | None, is_stated: bool) -> list[Diagnostic]:
    """Note the unit in which the input of the system `label` was read, unless it is the metre.

    `is_stated` says that the file or the user named it, so that no other could be given.
    """
    if metres is None or metres == 1:
        return []
    text = f"the input was taken to be in the unit of {label}: {unit_text(metres)}"
    if not is_stated:
        text += if_available(f"; if it holds metres, give {option('--unit', 'm')}")
    return [note("input_unit", text)]


def output_unit_note(label: str, metres: float | None) -> list[Diagnostic]:
    """Note the unit of the output in the system `label`, unless it is the metre."""
    if metres is None or metres == 1:
        return []
    return [note("output_unit", f"the output is in the unit of {label}: {unit_text(metres)}")]
