"""One point worked as a computing sheet, in the order and symbols of the book."""

import math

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

Line = tuple[str, str, str]  # symbol and formula, value, the book's equation


def computing_sheet(lat: float, lon: float, system: System, ferro: bool) -> list[str]:
    """The sheet's lines. `lon` is from Greenwich; with `ferro` it is shown from Ferro."""
    kernel_origin(system, "loewe")  # refuses the hyperbolic variant
    ellipsoid, eta, meridian = system.ellipsoid, float(wrapped(lon - system.lon)), FERRO * ferro
    q = kernels.table_factor(lat, ellipsoid)
    psi = kernels.foot_excess(eta * 3600, q)
    foot_lat = float(kernels.foot_latitude(lat, eta, ellipsoid))
    x = kernels.meridian_arc(system.lat, foot_lat, ellipsoid)
    y = kernels.ordinate_by_additaments(eta, foot_lat, ellipsoid)
    rn = kernels.prime_vertical_radius(foot_lat, ellipsoid)
    first_arc = spherical_ordinate(eta, foot_lat)
    cos_foot = spherical_ordinate(math.degrees(1), foot_lat)  # y₀ for an η of one radian
    a_eta, a_y = kernels.additament(math.radians(eta)), kernels.additament(first_arc)
    lines: list[Line] = [
        ("φ", _angle(lat, True), ""),
        ("λ", _angle(lon - meridian, False), "from Ferro" * ferro),
        ("φ₀", _angle(system.lat, True), ""),
        ("λ₀", _angle(system.lon - meridian, False), "from Ferro" * ferro),
        ("η″ = λ − λ₀", f"{eta * 3600:.4f}″", "(153)"),
        ("Rm(φ)", f"{kernels.meridian_radius(lat, ellipsoid):.3f} m", ""),
        ("Rn(φ)", f"{kernels.prime_vertical_radius(lat, ellipsoid):.3f} m", ""),
        ("L = Rn cos φ / ρ″", f"{kernels.parallel_second(lat, ellipsoid):.7f} m", "§ 32"),
        ("q = L sin φ / (2 Rm)", f"{q:.7e}", "§ 32"),
        ("log η″", _log(eta * 3600), ""),
        ("log q", _log(q), ""),
        ("log ψ″ = 2 log η″ + log q", _log(psi), ""),
        ("ψ″ = η″² q", f"{psi:.6f}″", "(155)"),
        ("φf = φ + ψ", _angle(foot_lat, True), "(152)"),
        ("φf − φ₀", f"{(foot_lat - system.lat) * 3600:.6f}″", "(152a)"),
        ("log η (radians)", _log(math.radians(eta)), ""),
        ("log cos φf", _log(cos_foot), ""),
        ("log y₀ = log η + log cos φf", _log(first_arc), ""),
        ("A(η), in units of the 7th decimal", f"{a_eta * 1e7:.3f}", "(156)"),
        ("A(y₀), likewise", f"{a_y * 1e7:.3f}", "(156)"),
        ("log y = log y₀ + 2A(η) − 2A(y₀)", _log(y / rn), "(154)"),
        ("log Rn(φf)", _log(rn), ""),
        ("log y (metres)", _log(y), ""),
        ("x = ∫ Rm dφ from φ₀ to φf", f"{x:.4f} m", "our step"),
        ("y = Rn(φf) · y", f"{y:.4f} m", "our step"),
        (
            "y by (154) directly",
            f"{kernels.ordinate_direct(eta, foot_lat, ellipsoid):.4f} m",
            "(154)",
        ),
    ]
    stretch = kernels.plane_distortion(y, kernels.mean_radius(system.lat, ellipsoid))
    beyond = "; the ordinate is beyond the 60 km limit" if abs(y) > kernels.PLANE_LIMIT else ""
    return [
        f"{system.id} ({system.name}), on {system.datum}",
        "",
        *table([(symbol, book, value) for symbol, value, book in lines], left=2),
        "",
        *_comparison(lat, lon, system),
        "",
        f"As a plane, north–south lengths stretch by {stretch * 1e6:.2f} mm/km (§ 31){beyond}.",
        "A logarithm below 0 is written plus 10; n marks that of a negative number.",
    ]


def _comparison(lat: float, lon: float, system: System) -> list[str]:
    signs = signs_of(system)
    exact = forward(lat, lon, system, method="exact")
    rows: list[tuple[str, ...]] = [("", *Spec(system=system).axis_names, "from exact")]
    for method in METHODS:
        point = forward(lat, lon, system, method=method)
        distance = length_text(math.dist(point, exact) * system.unit) if method != "exact" else ""
        values = (f"{sign * value + 0:.4f}" for sign, value in zip(signs, point, strict=True))
        rows.append((method, *values, distance))
    return table(rows)


def _angle(degrees: float, is_latitude: bool) -> str:
    return str(pl.select(number_format.dms(pl.lit(degrees), is_latitude)).item())


def _log(value: float) -> str:
    if value == 0:
        return "−∞"
    logarithm = math.log10(abs(value))
    text = f"{logarithm:.7f}" if logarithm >= 0 else f"{logarithm + 10:.7f} − 10"
    return f"{text} n" if value < 0 else text
