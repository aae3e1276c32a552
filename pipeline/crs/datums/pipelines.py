"""Take PROJ pipelines apart into steps, and put steps together again."""

import re

from pyproj import CRS, Transformer

from ...kernels import Ellipsoid
from ..proj_database import AngleFrame, ellipsoid_of, unbound

Steps = tuple[str, ...]  # each such as "inv proj=cart ellps=GRS80"

SWAP = "proj=axisswap order=2,1"
TO_RADIANS = "proj=unitconvert xy_in=deg xy_out=rad"

_QUOTED = r'"(?:[^"]|"")*"'
_WORD = re.compile(rf'(?:[^\s"]|{_QUOTED})+')
_SPACED_MARK = re.compile(rf"({_QUOTED})|\s*([=,])\s*")
_RATE = re.compile(r"\bd(r?[xyz]|s|theta)=[-+]?[0-9.]*[1-9]")
_BOOKKEEPING = ("axisswap", "unitconvert", "push", "pop", "noop", "affine", "longlat")
_OPPOSITES = {"omit_fwd": "omit_inv", "omit_inv": "omit_fwd"}


def steps_of(text: str) -> Steps:
    """Split a pipeline into its steps. Parameters before the first step are given to each."""
    text = _SPACED_MARK.sub(lambda found: found[1] or found[2], text)
    groups: list[list[str]] = [[]]
    for word in (word.removeprefix("+") for word in _WORD.findall(text)):
        if word == "step":
            groups.append([])
        elif word != "proj=pipeline":
            groups[-1].append(word)
    shared = groups.pop(0) if len(groups) > 1 else []

    steps = []
    for group in groups:
        words = [word for word in group + shared if word != "inv"]
        if group.count("inv") % 2 == 1:  # a second "inv" undoes the first
            words.insert(0, "inv")
        steps.append(" ".join(words))
    return inverted(tuple(steps)) if "inv" in shared else tuple(steps)


def inverted(steps: Steps) -> Steps:
    """Give the steps that undo these."""
    undoing = []
    for step in reversed(steps):
        words = [_OPPOSITES.get(word, word) for word in _WORD.findall(step)]
        undoing.append(" ".join(words[1:] if step.startswith("inv ") else ["inv", *words]))
    return tuple(undoing)


def transformer_of(steps: Steps) -> Transformer:
    """Make a transformer of steps. pyproj gives it radians for degrees, if it wants those."""
    words = _WORD.findall(" step ".join(["proj=pipeline", *steps]))
    return Transformer.from_pipeline(" ".join(f"+{word}" for word in words))


def kind_of_step(step: str) -> str:
    """Give the name of a step's operator, such as "helmert"."""
    found = re.search(r"\bproj=(\w+)", step)
    return found[1] if found else ""


def moving(steps: Steps) -> list[str]:
    """List the kinds of the steps that can move a point on the ground."""
    return [kind for kind in map(kind_of_step, steps) if kind not in _BOOKKEEPING]


def depends_on_time(steps: Steps) -> bool:
    """Tell whether the result changes with the coordinates' epoch."""
    for step in steps:
        kind = kind_of_step(step)
        has_rates = kind == "helmert" and _RATE.search(step)
        if has_rates or kind in ("deformation", "defmodel") or " t_final=" in step:
            return True
    return False


def into_cartesian(ellipsoid: Ellipsoid) -> Steps:
    """Give the steps from degrees to geocentric metres."""
    return TO_RADIANS, f"proj=cart a={ellipsoid.a!r} f={ellipsoid.f!r}"


def into_frame(frame: AngleFrame, is_latitude_first: bool) -> Steps:
    """Give the steps from longitude and latitude, in degrees from Greenwich, into other angles."""
    unit, meridian = frame
    steps = []
    if not frame.is_degrees_from_greenwich:
        steps.append(f"proj=affine xoff={-meridian / unit!r} s11={1 / unit!r} s22={1 / unit!r}")
    if is_latitude_first:
        steps.append(SWAP)
    return tuple(steps)


def into_crs(crs: CRS) -> Steps:
    """Give the steps from longitude and latitude, in degrees from Greenwich, into a CRS.

    The CRS is geographic or geocentric, and gets its own unit and axis order.
    """
    if crs.is_geocentric:
        return into_cartesian(ellipsoid_of(crs))
    is_latitude_first = unbound(crs).axis_info[0].direction == "north"
    return into_frame(AngleFrame.of(crs), is_latitude_first)
