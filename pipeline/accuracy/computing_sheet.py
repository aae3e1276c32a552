"""Work one point through Loewe's method, in the order and the symbols of the book."""

import math
from typing import NamedTuple

import polars as pl

from .. import kernels
from ..api.arrays import forward
from ..base.console import length_text, table
from ..base.options import METHODS
from ..crs.datums.datum import FERRO
from ..crs.specs import Spec
from ..crs.systems.system import System, kernel_origin, signs_of
from ..kernels.ellipsoid import wrapped
from ..kernels.loewe import spherical_ordinate
from ..plan import number_format


class Line(NamedTuple):
    """One line of the sheet. The remark is mostly the number of the book's equation."""

    formula: str
    value: str
    remark: str = ""


def computing_sheet(lat: float, lon: float, system: System, ferro: bool) -> list[str]:
    """Give the lines of a point's sheet. `lon` is from Greenwich; `ferro` shows it from Ferro."""
    kernel_origin(system, "loewe")  # refuses the hyperbolic variant
    eta = float(wrapped(lon - system.lon))
    foot_lat = float(kernels.foot_latitude(lat, eta, system.ellipsoid))
    y = float(kernels.ordinate_by_additaments(eta, foot_lat, system.ellipsoid))
    lines = [
        *_given_lines(lat, lon, system, ferro),
        *_foot_point_lines(lat, eta, foot_lat, system),
        *_coordinate_lines(eta, foot_lat, y, system),
    ]
    stretch = kernels.plane_distortion(y, kernels.mean_radius(system.lat, system.ellipsoid))
    beyond = "; the ordinate is beyond the 60 km limit" if abs(y) > kernels.PLANE_LIMIT else ""
    return [
        f"{system.id} ({system.name}), on {system.datum}",
        "",
        *table([(line.formula, line.remark, line.value) for line in lines], left=2),
        "",
        *_comparison(lat, lon, system),
        "",
        f"As a plane, north–south lengths stretch by {stretch * 1e6:.2f} mm/km (§ 31){beyond}.",
        "A logarithm below 0 is written plus 10; n marks that of a negative number.",
    ]


def _given_lines(lat: float, lon: float, system: System, ferro: bool) -> list[Line]:
    """Give the sheet's lines for the latitude and longitude of the point and of the origin."""
    meridian = FERRO if ferro else 0.0
    remark = "from Ferro" if ferro else ""
    return [
        Line("φ", _angle(lat, is_latitude=True)),
        Line("λ", _angle(lon - meridian, is_latitude=False), remark),
        Line("φ₀", _angle(system.lat, is_latitude=True)),
        Line("λ₀", _angle(system.lon - meridian, is_latitude=False), remark),
    ]


def _foot_point_lines(lat: float, eta: float, foot_lat: float, system: System) -> list[Line]:
    """Show the way from the point to the latitude of its foot on the meridian (§ 32)."""
    ellipsoid = system.ellipsoid
    eta_seconds = eta * 3600
    q = kernels.table_factor(lat, ellipsoid)
    psi = kernels.foot_excess(eta_seconds, q)
    return [
        Line("η″ = λ − λ₀", f"{eta_seconds:.4f}″", "(153)"),
        Line("Rm(φ)", f"{kernels.meridian_radius(lat, ellipsoid):.3f} m"),
        Line("Rn(φ)", f"{kernels.prime_vertical_radius(lat, ellipsoid):.3f} m"),
        Line("L = Rn cos φ / ρ″", f"{kernels.parallel_second(lat, ellipsoid):.7f} m", "§ 32"),
        Line("q = L sin φ / (2 Rm)", f"{q:.7e}", "§ 32"),
        Line("log η″", _log(eta_seconds)),
        Line("log q", _log(q)),
        Line("log ψ″ = 2 log η″ + log q", _log(psi)),
        Line("ψ″ = η″² q", f"{psi:.6f}″", "(155)"),
        Line("φf = φ + ψ", _angle(foot_lat, is_latitude=True), "(152)"),
        Line("φf − φ₀", f"{(foot_lat - system.lat) * 3600:.6f}″", "(152a)"),
    ]


def _coordinate_lines(eta: float, foot_lat: float, y: float, system: System) -> list[Line]:
    """Show the ordinate by additaments (§ 33), and the step into metres."""
    ellipsoid = system.ellipsoid
    x = kernels.meridian_arc(system.lat, foot_lat, ellipsoid)
    direct_y = kernels.ordinate_direct(eta, foot_lat, ellipsoid)
    rn = kernels.prime_vertical_radius(foot_lat, ellipsoid)
    first_arc = spherical_ordinate(eta, foot_lat)
    cos_foot = spherical_ordinate(math.degrees(1), foot_lat)  # y₀ for an η of one radian
    eta_additament = kernels.additament(math.radians(eta))
    return [
        Line("log η (radians)", _log(math.radians(eta))),
        Line("log cos φf", _log(cos_foot)),
        Line("log y₀ = log η + log cos φf", _log(first_arc)),
        Line("A(η), in units of the 7th decimal", f"{eta_additament * 1e7:.3f}", "(156)"),
        Line("A(y₀), likewise", f"{kernels.additament(first_arc) * 1e7:.3f}", "(156)"),
        Line("log y = log y₀ + 2A(η) − 2A(y₀)", _log(y / rn), "(154)"),
        Line("log Rn(φf)", _log(rn)),
        Line("log y (metres)", _log(y)),
        Line("x = ∫ Rm dφ from φ₀ to φf", f"{x:.4f} m", "our step"),
        Line("y = Rn(φf) · y", f"{y:.4f} m", "our step"),
        Line("y by (154) directly", f"{direct_y:.4f} m", "(154)"),
    ]


def _comparison(lat: float, lon: float, system: System) -> list[str]:
    """Tabulate the point's coordinates by each method, and their distance from the exact ones."""
    signs = signs_of(system)
    exact = forward(lat, lon, system, method="exact")
    rows: list[tuple[str, ...]] = [("", *Spec(system=system).axis_names, "from exact")]
    for method in METHODS:
        point = forward(lat, lon, system, method=method)
        distance = length_text(math.dist(point, exact) * system.unit) if method != "exact" else ""
        # Adding 0 turns a negative zero into a plain one.
        values = (f"{sign * value + 0:.4f}" for sign, value in zip(signs, point, strict=True))
        rows.append((method, *values, distance))
    return table(rows)


def _angle(degrees: float, is_latitude: bool) -> str:
    """Write an angle in degrees, minutes and seconds, as an output file would have it."""
    return str(pl.select(number_format.dms(pl.lit(degrees), is_latitude)).item())


def _log(value: float) -> str:
    """Write a number's logarithm as the book does: −0.3 as "9.7 − 10", and "n" for a minus."""
    if value == 0:
        return "−∞"
    logarithm = math.log10(abs(value))
    text = f"{logarithm:.7f}" if logarithm >= 0 else f"{logarithm + 10:.7f} − 10"
    return f"{text} n" if value < 0 else text
