"""Compare every method with the exact one, and price the book's simplifications."""

import itertools
from typing import Any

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


def errors_at(groups: list[SystemPoints]) -> pl.DataFrame:
    """For each point its exact x and y, and each method's and simplification's error, in metres."""
    return pl.concat(pl.DataFrame(_errors(*points)) for points in groups)


def _errors(system: System, lat: Floats, lon: Floats) -> dict[str, Floats]:
    def metres(method: str) -> tuple[Floats, Floats]:
        northing, easting = forward(lat, lon, system, method=method)
        return (northing - system.false_northing) * system.unit, (
            easting - system.false_easting
        ) * system.unit

    (x, y), loewe = metres("exact"), metres("loewe")
    eta, ellipsoid = wrapped(lon - system.lon), system.ellipsoid
    direct = kernels.ordinate_direct(eta, kernels.foot_latitude(lat, eta, ellipsoid), ellipsoid)
    results = {"loewe": loewe, "loewe-direct": (loewe[0], direct), "epsg": metres("epsg")}
    # Rounded, a grid point on the edge of a band counts in that band.
    errors = {"x": x, "y": y, "ordinate": np.abs(y).round(4)}
    for method, (its_x, its_y) in results.items():
        errors |= {f"{method} x": np.abs(its_x - x), f"{method} y": np.abs(its_y - y)}
        errors[method] = np.hypot(its_x - x, its_y - y)
    errors["additaments"] = np.abs(loewe[1] - direct)
    errors["plane"] = kernels.plane_distortion(y, kernels.mean_radius(system.lat, ellipsoid))
    return errors


def summarise(errors: pl.DataFrame, subject: str) -> dict[str, Any]:
    """The figures of `soldner accuracy --json`."""
    ordinate = pl.col("ordinate")
    bands = []
    for start, end in itertools.pairwise(_BAND_EDGES_KM):
        band = errors.filter(
            ordinate.is_between(start * 1000, end * 1000, "right" if start else "both")
        )
        if len(band):
            bands.append({"from_km": start, "to_km": end, "points": len(band), **_band(band)})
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
    """The largest ordinate up to which every point meets the tolerance; None if all do."""
    ordinates = errors["ordinate"].to_numpy()
    missing = ordinates[errors[method].to_numpy() > tolerance]
    return (
        float(ordinates[ordinates < missing.min()].max(initial=0)) / 1000 if len(missing) else None
    )


def _band(band: pl.DataFrame) -> dict[str, Any]:
    methods = {
        method: band.select(
            max_x_m=pl.max(f"{method} x"),
            max_y_m=pl.max(f"{method} y"),
            max_m=pl.max(method),
            rms_m=(pl.col(method) ** 2).mean().sqrt(),
            p95_m=pl.col(method).quantile(0.95, "linear"),
        ).row(0, named=True)
        for method in COMPARED
    }
    costs = band.select(
        foot_excess_m=pl.max("loewe x"),
        additaments_m=pl.max("additaments"),
        plane_scale=pl.max("plane"),
    )
    return {"methods": methods, "simplifications": costs.row(0, named=True)}
