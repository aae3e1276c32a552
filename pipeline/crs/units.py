"""Find a unit of length by its name."""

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
# Each of these names stands for several units of nearly the same length.
_FAMILIES = ("metre", "foot", "yard", "link", "chain")
_KINSHIP = 1e-4  # the many feet, links and chains differ by less than this share


class LengthUnit(NamedTuple):
    """A unit of length. Its name is the vocabulary's, or else the one that the user wrote."""

    name: str
    metres: float

    def is_kin_of(self, metres: float) -> bool:
        """Tell whether another unit is a variant of this one, as Clarke's foot is of the foot."""
        return math.isclose(self.metres, metres, rel_tol=_KINSHIP)

    def counted_in(self, own: float) -> float:
        """Give this unit's length in a system's own unit, which is `own` metres long.

        A plain name such as "links" means the system's own kind of link, if it counts in one.
        """
        if self.name in _FAMILIES and self.is_kin_of(own):
            return 1.0
        return self.metres / own


def unit_named(text: str) -> LengthUnit | None:
    """Find the unit that a name of ours or of PROJ's, or a number of metres, stands for."""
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
