"""Recognise lists that leave off whole millions or add a zone prefix."""

import re

from ..crs.specs import Spec
from ..kernels.native import Floats
from .candidate_systems import CandidateSystem

MILLION = 1_000_000

Millions = tuple[int, int]  # what must be added to the north-like and the east-like values
NO_MILLIONS = (0, 0)

_LARGEST_SHORTENED = 1.2 * MILLION  # a list may run on past the million that it left off


def is_plausible(millions: Millions, system: CandidateSystem, middle: Floats) -> bool:
    """Tell whether people would write coordinates about `middle` without these millions."""
    north, east = millions
    if (middle < 0).all():  # as Křovák's grid is in GIS software
        north, east, middle = -north, -east, -middle
    if (middle < 0).any():  # other grids with millions are laid out to have no negative values
        return False

    def can_be_left_off(count: int, value: float) -> bool:
        """Tell whether a list with this value may have left `count` millions off it."""
        return count == 0 or (count > 0 and value < _LARGEST_SHORTENED)

    zone = re.search(r"(?i)zone[ _]([0-9]+)", system.name)
    # Brandenburg writes only the last digit of its zone, 33.
    prefixes = {int(zone[1]), int(zone[1]) % 10} if zone else set()
    has_added_prefix = -east in prefixes and middle[1] // MILLION == -east
    east_is_plausible = has_added_prefix or can_be_left_off(east, middle[1])
    return east_is_plausible and can_be_left_off(north, middle[0])


def millions_text(millions: Millions, spec: Spec) -> str:
    """Say how a list differs from its system, as in "northings lack 5,000,000"."""
    return " and ".join(
        f"{axis}s {'lack' if count > 0 else 'carry an added'} {abs(count) * MILLION:,}"
        for axis, count in zip(spec.axis_names, millions, strict=True)
        if count
    )
