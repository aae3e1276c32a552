"""Units of length by name."""

import math
from typing import NamedTuple

from ..base.notation.names import name_key, name_keys
from ..base.notation.vocabulary import section

_METRES = {
    "metre": 1.0,
    "kilometre": 1000.0,
    "decimetre": 0.1,
    "centimetre": 0.01,
    "millimetre": 0.001,
    "foot": 0.3048,
    "international foot": 0.3048,
    "US survey foot": 1200 / 3937,
    "Clarke's foot": 0.3047972654,
    "yard": 0.9144,
    "link": 0.201168,
    "Clarke's link": 0.201166195164,
    "chain": 20.1168,
    "mile": 1609.344,
    "Klafter": 1.89648384,
    "Rute": 2.9185916,
    "Bavarian Rute": 2.9185916,
}
_FAMILIES = ("metre", "foot", "yard", "link", "chain")
_KINSHIP = 1e-4  # the many feet, links and chains differ by less than this share


class LengthUnit(NamedTuple):
    """`name` is as the vocabulary has it, or as the user wrote it."""

    name: str
    metres: float

    def is_kin_of(self, metres: float) -> bool:
        return math.isclose(self.metres, metres, rel_tol=_KINSHIP)

    def counted_in(self, own: float) -> float:
        """Its length in a system's unit. Plain "links" are the system's own, if it has any."""
        return 1.0 if self.name in _FAMILIES and self.is_kin_of(own) else self.metres / own


def unit_named(text: str) -> LengthUnit | None:
    """By a name of ours or of PROJ's, or as a number of metres."""
    for name, metres in _METRES.items():
        spellings = [name, *section("units")[name]]
        if any(name_key(text) in name_keys(spelling) for spelling in spellings):
            return LengthUnit(name, metres)
    try:
        metres, text = float(text), f"units of {text} m"
    except ValueError:
        from .proj_database import metres_in

        metres = metres_in(text)
    return LengthUnit(text, metres) if 0 < metres < math.inf else None
