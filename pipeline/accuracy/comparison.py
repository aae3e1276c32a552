"""Compare every method with the exact one, and measure what the book's simplifications cost."""

import itertools
from typing import TypedDict, cast

import numpy as np
import polars as pl

from .. import kernels
from ..api.arrays import forward
from ..crs.systems.system import System
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..report.report import REPORT_FORMAT
from ..version import VERSION
from .sample_points import SystemPoints

# `loewe-direct` is Loewe's method with y from (154) itself, not from additaments.
COMPARED = ("loewe", "loewe-direct", "epsg")
TOLERANCES = {"1 mm": 0.001, "1 cm": 0.01, "1 dm": 0.1}
_BAND_EDGES_KM = (0, 30, 60, 100, 200, 500, 1000, 2000, 5000, 20_000)


class MethodErrors(TypedDict):
    """How far one method is from the exact solution within a band, in metres."""

    max_x_m: float
    max_y_m: float
    max_m: float
    rms_m: float
    p95_m: float


class Costs(TypedDict):
    """The largest error that each of the book's simplifications causes within a band."""

    foot_excess_m: float
    additaments_m: float
    plane_scale: float


class Band(TypedDict):
    """The figures for the points whose ordinates lie between two distances."""

    from_km: int
    to_km: int
    points: int
    methods: dict[str, MethodErrors]
    simplifications: Costs


class Figures(TypedDict):
    """What `soldner accuracy --json` prints."""

    format_version: int
    version: str
    subject: str
    points: int
    largest_ordinate_km: float
    bands: list[Band]
    holds_to_km: dict[str, dict[str, float | None]]  # by method and tolerance


def errors_at(groups: list[SystemPoints]) -> pl.DataFrame:
    """Tabulate each point's exact x and y, and the error of each method and simplification.

    A method has three columns in metres, such as "epsg x", "epsg y" and, for the distance, "epsg".
    """
    return pl.concat(pl.DataFrame(_errors(*points)) for points in groups)


def _errors(system: System, lat: Floats, lon: Floats) -> dict[str, Floats]:
    """Compute the columns of `errors_at` for the points of one system."""

    def in_metres(method: str) -> tuple[Floats, Floats]:
        """Project the points by a method, and give x and y in metres from the true origin."""
        northing, easting = forward(lat, lon, system, method=method)
        x = (northing - system.false_northing) * system.unit
        y = (easting - system.false_easting) * system.unit
        return x, y

    x, y = in_metres("exact")
    loewe_x, loewe_y = in_metres("loewe")
    eta, ellipsoid = wrapped(lon - system.lon), system.ellipsoid
    direct_y = kernels.ordinate_direct(eta, kernels.foot_latitude(lat, eta, ellipsoid), ellipsoid)
    results = {
        "loewe": (loewe_x, loewe_y),
        "loewe-direct": (loewe_x, direct_y),
        "epsg": in_metres("epsg"),
    }

    # The ordinate is rounded, so that a grid point on the edge of a band counts in that band.
    errors = {"x": x, "y": y, "ordinate": np.abs(y).round(4)}
    for method, (its_x, its_y) in results.items():
        errors[f"{method} x"] = np.abs(its_x - x)
        errors[f"{method} y"] = np.abs(its_y - y)
        errors[method] = np.hypot(its_x - x, its_y - y)
    errors["additaments"] = np.abs(loewe_y - direct_y)
    errors["plane"] = kernels.plane_distortion(y, kernels.mean_radius(system.lat, ellipsoid))
    return errors


def summarise(errors: pl.DataFrame, subject: str) -> Figures:
    """Condense the table of `errors_at` into figures by band of ordinate."""
    ordinate = pl.col("ordinate")
    bands = []
    for start, end in itertools.pairwise(_BAND_EDGES_KM):
        # An edge belongs to the band below it, but the first band also holds the meridian.
        is_inside = ordinate.is_between(
            start * 1000, end * 1000, closed="both" if start == 0 else "right"
        )
        inside = errors.filter(is_inside)
        if len(inside):
            bands.append(_band(inside, start, end))
    return {
        "format_version": REPORT_FORMAT,
        "version": VERSION,
        "subject": subject,
        "points": len(errors),
        "largest_ordinate_km": errors.select(ordinate.max() / 1000).item(),
        "bands": bands,
        "holds_to_km": {
            method: {name: _holds_to_km(errors, method, size) for name, size in TOLERANCES.items()}
            for method in COMPARED
        },
    }


def _holds_to_km(errors: pl.DataFrame, method: str, tolerance: float) -> float | None:
    """Find the largest ordinate up to which every point meets the tolerance; None if all do."""
    ordinates = errors["ordinate"].to_numpy()
    failing = ordinates[errors[method].to_numpy() > tolerance]
    if not len(failing):
        return None
    before_the_first_failure = ordinates[ordinates < failing.min()]
    return float(before_the_first_failure.max(initial=0)) / 1000


def _band(errors: pl.DataFrame, from_km: int, to_km: int) -> Band:
    """Condense the errors of one band's points."""
    costs = errors.select(
        foot_excess_m=pl.max("loewe x"),  # ψ is all that is inexact in Loewe's x
        additaments_m=pl.max("additaments"),
        plane_scale=pl.max("plane"),
    )
    return {
        "from_km": from_km,
        "to_km": to_km,
        "points": len(errors),
        "methods": {method: _method_errors(errors, method) for method in COMPARED},
        "simplifications": cast(Costs, costs.row(0, named=True)),
    }


def _method_errors(errors: pl.DataFrame, method: str) -> MethodErrors:
    """Give one method's largest, RMS and 95th-percentile errors among some points."""
    figures = errors.select(
        max_x_m=pl.max(f"{method} x"),
        max_y_m=pl.max(f"{method} y"),
        max_m=pl.max(method),
        rms_m=(pl.col(method) ** 2).mean().sqrt(),
        p95_m=pl.col(method).quantile(0.95, "linear"),
    )
    return cast(MethodErrors, figures.row(0, named=True))
