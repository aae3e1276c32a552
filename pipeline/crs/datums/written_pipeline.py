"""Make an operation of a PROJ pipeline that the user has written out.

The steps run as they are written, and pyproj settles degrees and radians as it does for anyone.
We work out only what a pipeline leaves unsaid: which axis comes first, and which way it leads.
"""

import itertools

import numpy as np
from pyproj import Transformer
from pyproj.exceptions import ProjError

from ...base.diagnostics import option
from ...base.errors import UsageError
from ...kernels import Ellipsoid
from ...kernels.native import Floats
from ..area_of_use import WORLD, centre
from ..proj_database import AngleFrame
from .datum import Datum, alike_ellipsoids
from .grid_files import files_named, find_file, missing_files
from .grid_headers import read_header
from .identity import geographic_crs
from .operations import Operation
from .pipelines import (
    Steps,
    into_cartesian,
    into_frame,
    inverted,
    kind_of_step,
    moving,
    steps_of,
    transformer_of,
)

_GEOCENTRIC_KINDS = {"helmert", "molobadekas"}
_NOTATION_KINDS = {"axisswap", "unitconvert", "noop", "push", "pop", "set", "longlat", "latlong"}
_PROBE_YEAR = 2020.0


def written_operation(text: str, source: Datum, target: Datum) -> Operation:
    """Give a pipeline as an operation from source to target; refuse one that PROJ cannot run.

    It is inverted if its ellipsoids show that it was written from target to source.
    """
    name, steps = " ".join(text.split()), steps_of(text)
    if steps == ("proj=noop",):
        return Operation("no shift", None, WORLD, steps)
    missing = missing_files(steps)
    try:
        if not missing:  # else `--grid` may yet supply the file
            _check_reading(text, steps)
        kinds = set(moving(steps))
        if kinds and kinds <= _GEOCENTRIC_KINDS:
            there, back = into_cartesian(source.ellipsoid), into_cartesian(target.ellipsoid)
            operation = Operation(name, None, WORLD, there + steps + inverted(back))
        else:
            if _runs_backwards(steps, source, target):
                steps = inverted(steps)
            before = _into_pipeline(steps, source)
            after = inverted(_into_pipeline(inverted(steps), target))
            operation = Operation(name, None, WORLD, steps, missing, before=before, after=after)
        if not missing:
            transformer_of(operation.steps)  # raises if PROJ cannot run them
    except ProjError:
        raise UsageError(
            f"PROJ cannot run {option('--operation')} {text[:200]!r}; give a code such as "
            "EPSG:15869, or a pipeline on latitude and longitude as projinfo prints it",
            code="bad_operation",
        ) from None
    return operation


def _check_reading(text: str, steps: Steps) -> None:
    """Refuse a pipeline whose steps, as we have split them, do not give what its text gives."""
    lat, lon = _probes(steps)
    # Both orders, since either may be the pipeline's.
    given = np.r_[lon, lat], np.r_[lat, lon], np.zeros(2 * len(lat))
    years = np.full(2 * len(lat), _PROBE_YEAR)
    theirs = Transformer.from_pipeline(text).transform(*given, years)
    ours = transformer_of(steps).transform(*given, years)
    if not np.allclose(ours[:2], theirs[:2], rtol=1e-13, atol=1e-11, equal_nan=True):
        raise UsageError(
            f"PROJ reads {option('--operation')} {text[:200]!r} otherwise than soldner does; "
            "write every parameter in the step to which it belongs",
            code="bad_operation",
        )


def _probes(steps: Steps) -> tuple[Floats, Floats]:
    """Give latitudes and longitudes all over the world, and on the pipeline's own grids."""
    places = list(itertools.product(range(-75, 80, 15), range(-175, 180, 25)))
    centres = []
    for path in filter(None, map(find_file, files_named(steps))):
        if header := read_header(path):
            centres += [centre(subgrid.bounds) for subgrid in header.subgrids]
    lat, lon = np.array([*places, *centres], float).T
    return lat, lon


def _into_pipeline(steps: Steps, datum: Datum) -> Steps:
    """Give the steps from longitude and latitude, in degrees from Greenwich, to a pipeline's start.

    It takes longitudes from its CRS's own meridian, and grads only if it says so.
    """
    opening = tuple(itertools.takewhile(_is_notation, steps))
    frame = AngleFrame.of(geographic_crs(datum))
    if not any("=grad" in step for step in opening):
        frame = frame._replace(unit=1.0)
    return into_frame(frame, is_latitude_first=_exchanges_axes(opening))


def _is_notation(step: str) -> bool:
    """Tell whether a step only changes how a place is written."""
    return kind_of_step(step) in _NOTATION_KINDS and not files_named([step])


def _exchanges_axes(opening: Steps) -> bool:
    """Find by trial whether some steps exchange the axes.

    PROJ's operators want longitude first, so a pipeline that opens thus takes latitude first.
    """
    if not opening:
        return False
    # Two points that differ in their first coordinate alone.
    first, second = transformer_of(opening).transform([0.1, 0.2], [0.3, 0.3])
    return bool(abs(second[1] - second[0]) > abs(first[1] - first[0]))


def _runs_backwards(steps: Steps, source: Datum, target: Datum) -> bool:
    """Tell by its ellipsoids whether a geocentric shift is written from target to source.

    One whose ellipsoids fit neither way is refused. Any other kind of pipeline gives False.
    """
    carts = [step for step in steps if kind_of_step(step) == "cart"]
    if len(carts) < 2 or set(moving(steps)) - {"cart", *_GEOCENTRIC_KINDS}:
        return False
    start, end = _ellipsoid_in(carts[0]), _ellipsoid_in(carts[-1])
    if alike_ellipsoids(start, source.ellipsoid) and alike_ellipsoids(end, target.ellipsoid):
        return False
    if alike_ellipsoids(start, target.ellipsoid) and alike_ellipsoids(end, source.ellipsoid):
        return True
    raise UsageError(
        f"the ellipsoids in {option('--operation')} are not those of {source.name} and "
        f"{target.name}; give a pipeline between these datums",
        code="wrong_operation",
    )


def _ellipsoid_in(cart: str) -> Ellipsoid:
    """Measure the ellipsoid of a `cart` step, at the equator and at the pole."""
    forwards = cart.removeprefix("inv ").replace(" omit_fwd", "")
    x, y, z = transformer_of((forwards,)).transform([0, 0], [0, 90], [0, 0])
    a = float(np.hypot(x[0], y[0]))
    return Ellipsoid(a, 1 - z[1] / a)
