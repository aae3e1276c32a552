"""Compute the book's auxiliary tables, in which a surveyor of 1892 looked values up."""

import math

import numpy as np

from .. import kernels
from ..base.errors import UsageError
from ..kernels import Ellipsoid
from ..kernels.native import Floats

_MOST_ROWS = 100_000
_SLACK = 1e-9  # of a step, so that rounding does not drop the last row


def stepped_values(start: float, end: float, step: float, flag: str) -> Floats:
    """List the values from `start` to `end` inclusive; refuse a range that is empty or too long.

    `flag` names the option in that error.
    """
    if not (step > 0 and start <= end and (end - start) / step < _MOST_ROWS):
        raise UsageError(
            f"{flag} {start:g} {end:g} {step:g}: give FROM, a TO that is no smaller, and a "
            f"positive STEP that makes at most {_MOST_ROWS:,} rows",
            code="bad_option",
        )
    count = math.floor((end - start) / step + _SLACK) + 1
    return np.linspace(start, start + step * (count - 1), count)


def latitude_table(latitudes: Floats, ellipsoid: Ellipsoid) -> list[list[str]]:
    """Tabulate q, L, Rm and Rn by latitude, as rows of text under a header."""
    q = kernels.table_factor(latitudes, ellipsoid)
    with np.errstate(divide="ignore"):
        log_q = np.log10(np.abs(q)) + 10  # printed tables add 10 to a negative logarithm
    return _formatted(
        {
            "lat": (latitudes, ".6f"),
            "q": (q, ".7e"),
            "log q + 10": (log_q, ".7f"),
            "L (m)": (kernels.parallel_second(latitudes, ellipsoid), ".6f"),
            "Rm (m)": (kernels.meridian_radius(latitudes, ellipsoid), ".3f"),
            "Rn (m)": (kernels.prime_vertical_radius(latitudes, ellipsoid), ".3f"),
        }
    )


def additament_table(kilometres: Floats, radius: float) -> list[list[str]]:
    """Tabulate the logarithmic and the linear additament by length, under a header."""
    metres = kilometres * 1000
    with np.errstate(divide="ignore"):
        logarithms = np.log10(metres)
    return _formatted(
        {
            "s (km)": (kilometres, ".3f"),
            "log s (m)": (logarithms, ".7f"),
            "A (7th decimal)": (kernels.additament(metres / radius) * 1e7, ".1f"),
            "linear (m)": (kernels.linear_additament(metres, radius), ".3f"),
        }
    )


def _formatted(columns: dict[str, tuple[Floats, str]]) -> list[list[str]]:
    """Turn columns, each given as its values and their format, into a header and rows of text."""
    texts = [[format(value, spec) for value in values] for values, spec in columns.values()]
    rows = [list(row) for row in zip(*texts, strict=True)]
    return [list(columns), *rows]
