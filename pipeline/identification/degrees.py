"""Find latitudes and longitudes in a list: beside its plane coordinates, or in their place.

They serve as known points unless `--known` is given. Rows that miss forbid the verdict `one`, and
so do degrees that fit no system and are set aside.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np
import polars as pl

from ..base.errors import SoldnerError
from ..base.options import Options
from ..crs.specs import GEOGRAPHIC, Spec
from ..detect.columns import find_columns
from ..detect.interpretation import Interpretation, interpret
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..kernels.native import Floats
from .places import KnownPoint, rounding_error

_MOST_ROWS = 50
_ACCURACY = 20.0  # metres; such degrees are mostly computed, but perhaps by another datum operation
_STEPS = (
    0.1,
    1 / 60,
    0.01,
    0.001,
    1 / 3600,
)  # degrees to which a list may be rounded, widest first


def find_degrees(catalogue: Catalogue, options: Options) -> Interpretation | None:
    """Find how to read the columns that are headed as latitude and longitude; None without any."""
    for ferro in (False, True):  # a header may say Ferro, and `convert` then wants the option
        with contextlib.suppress(SoldnerError):
            axes = find_columns(catalogue, Spec()) if catalogue.has_header else None
            if not axes:
                return None
            as_angles = replace(
                options,
                source=GEOGRAPHIC,
                target="EPSG:4326",
                columns=("+".join(axes[0]), "+".join(axes[1])),
                unit=None,
                decimal=None,
                ferro=ferro,
                ignore_crs=True,
            )
            return interpret(catalogue, Settings(as_angles))
    return None


def own_points(
    rows: pl.DataFrame, degrees: Interpretation
) -> tuple[pl.DataFrame, list[KnownPoint]]:
    """Choose rows from all over a list, and give them with the places that they state."""
    lat, lon = degrees.read(rows)
    is_placeholder = (lat == 0) & (lon == 0)
    usable = np.flatnonzero((np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ~is_placeholder)
    chosen = usable[:: math.ceil(len(usable) / _MOST_ROWS) or 1]
    angles = np.append(lat[chosen], lon[chosen])
    step = next((step for step in _STEPS if _are_multiples(angles, step)), 0.0)
    accuracy = math.hypot(_ACCURACY, rounding_error(step))
    points = [KnownPoint("", lat[row], lon[row], accuracy, is_from_list=True) for row in chosen]
    return rows[chosen], points


def may_be_degrees(values: Floats) -> bool:
    """Tell whether two rows of coordinates have the range of degrees, in either order."""
    smaller, larger = sorted(np.median(np.abs(values), axis=1))
    return bool(smaller <= 90 and larger <= 180)


def _are_multiples(angles: Floats, step: float) -> bool:
    """Tell whether all angles are whole multiples of a step."""
    return np.allclose(angles / step, np.rint(angles / step), rtol=0, atol=1e-6)
