"""PROJ pipelines as steps, on longitude and latitude in degrees from Greenwich."""

import re

from pyproj import CRS, Transformer

from ...kernels import Ellipsoid
from ..proj_database import AngleFrame, ellipsoid_of, unbound

Steps = tuple[str, ...]  # each such as "inv proj=cart ellps=GRS80"

SWAP = "proj=axisswap order=2,1"
TO_RADIANS = "proj=unitconvert xy_in=deg xy_out=rad"
GRID_LIST = re.compile(r'\bgrids=("(?:[^"]|"")*"|\S+)')
_WORD = re.compile(r'(?:[^\s"]|"(?:[^"]|"")*")+')
_BOOKKEEPING = ("axisswap", "unitconvert", "push", "pop", "noop", "affine", "longlat")
_RATE = re.compile(r"\bd(r?[xyz]|s|theta)=-?[0-9.]*[1-9]|proj=(deformation|defmodel)")


def steps_of(text: str) -> Steps:
    """Parameters that stand before the first step are given to each."""
    steps: list[list[str]] = [[]]
    for word in (word.removeprefix("+") for word in _WORD.findall(text)):
        if word == "step":
            steps.append([])
        elif word != "proj=pipeline":
            steps[-1].append(word)
    shared = steps.pop(0) if len(steps) > 1 else []
    backwards = "inv" in shared
    shared = [word for word in shared if word != "inv"]
    found = tuple(" ".join(sorted(words + shared, key="inv".__ne__)) for words in steps)
    return inverted(found) if backwards else found


def inverted(steps: Steps) -> Steps:
    """The same steps, backwards."""
    return tuple(s[4:] if s.startswith("inv ") else f"inv {s}" for s in reversed(steps))


def transformer_of(steps: Steps) -> Transformer:
    """It takes longitude first."""
    words = _WORD.findall(" step ".join(["proj=pipeline", *steps]))
    return Transformer.from_pipeline(" ".join(f"+{word}" for word in words))


def kind_of_step(step: str) -> str:
    """Such as "helmert"."""
    found = re.search(r"\bproj=(\w+)", step)
    return found[1] if found else ""


def moving(steps: Steps) -> list[str]:
    """The kinds of the steps that can move a point on the ground."""
    return [kind for kind in map(kind_of_step, steps) if kind not in _BOOKKEEPING]


def depends_on_time(steps: Steps) -> bool:
    """Whether the result changes with the coordinates' epoch."""
    return any(map(_RATE.search, steps))


def into_cartesian(ellipsoid: Ellipsoid) -> Steps:
    """From degrees to geocentric metres."""
    return TO_RADIANS, f"proj=cart a={ellipsoid.a!r} f={ellipsoid.f!r}"


def between(source: CRS, target: CRS, steps: Steps, in_own_order: bool) -> Steps:
    """Steps that count as two CRSs do, made to count in degrees from Greenwich."""
    return into(source, in_own_order) + steps + inverted(into(target, in_own_order))


def into(crs: CRS, in_own_order: bool) -> Steps:
    """From degrees from Greenwich into a geographic or geocentric CRS."""
    if crs.is_geocentric:
        return into_cartesian(ellipsoid_of(crs))
    unit, meridian = AngleFrame.of(crs)
    counting = f"proj=affine xoff={-meridian / unit!r} s11={1 / unit!r} s22={1 / unit!r}"
    is_swapped = in_own_order and unbound(crs).axis_info[0].direction == "north"
    return (counting,) * ((unit, meridian) != (1, 0)) + (SWAP,) * is_swapped
