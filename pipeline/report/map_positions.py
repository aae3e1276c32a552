"""Bring points to WGS 84 for a map, as far as an operation leads there."""

import numpy as np

from ..base.errors import SoldnerError
from ..crs.datums.change import checked_shift, same_datum
from ..crs.datums.datum import WGS84, Datum, ShiftChoice
from ..crs.fit_transformation import Transformation
from ..kernels.adjustment.plane_map import Complex
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from ..steps.endpoint import RowDatums
from ..steps.points import Place, Points
from ..steps.routing import plane_projection
from ..steps.step import Chain
from .map_content import Path

_DECIMALS = 7  # of a degree: about a centimetre


def on_wgs84(places: list[Place], choice: ShiftChoice) -> tuple[Floats, list[str]]:
    """Give points on WGS 84 as rows of latitude and longitude, and the datums left unshifted.

    `places` are the same points on one datum or several; each point goes by the first from which
    an operation leads on. If none does, it is left where it is, which a map must then say.
    """
    found = np.full((len(places[0].lat), 2), np.nan)
    for lat, lon, datums in places:
        for index, datum in enumerate(datums.datums):
            rows = np.isnan(found[:, 0]) & (datums.by_row == index) & _is_on_earth(lat, lon)
            if rows.any():
                found[rows] = _shifted(datum, lat[rows], wrapped(lon[rows]), choice)

    lat, lon, datums = places[-1]
    left = np.isnan(found[:, 0]) & _is_on_earth(lat, lon)
    found[left] = np.column_stack([lat[left], wrapped(lon[left])])
    unshifted = [
        datum.name
        for index, datum in enumerate(datums.datums)
        if (left & (datums.by_row == index)).any()
    ]
    return found, unshifted


def _is_on_earth(lat: Floats, lon: Floats) -> np.ndarray:
    """Mark the points with a latitude within ±90° and a longitude within ±360°."""
    return (np.abs(lat) <= 90) & (np.abs(lon) <= 360)


def _shifted(datum: Datum, lat: Floats, lon: Floats, choice: ShiftChoice) -> Floats:
    """Shift points to WGS 84 by the run's grid, else by PROJ's choice; NaN if neither reaches."""
    if same_datum(datum, WGS84):
        return np.column_stack([lat, lon])
    found = np.full((len(lat), 2), np.nan)
    # A pinned operation leads to the run's target, which need not be WGS 84.
    for attempt in dict.fromkeys([choice._replace(operation=None), ShiftChoice()]):
        rows = np.isnan(found[:, 0])
        try:
            shift = checked_shift(datum, WGS84, attempt, grid_must_fit=False)
        except SoldnerError:  # no operation at all
            continue
        found[rows, 0], found[rows, 1], _ = shift.apply(lat[rows], lon[rows])
    return found


def path_of(positions: Floats) -> Path:
    """Turn an array of positions into plain values, without digits that no map can show."""
    return [(north, east) for north, east in positions.round(_DECIMALS).tolist()]


def fit_positions(fit: Transformation, old: Complex, new: Complex) -> tuple[Floats, list[str]]:
    """Give the map positions of points in a fit's two planes, and the datums left unshifted.

    They go by the new side, or by the old one if the target is local. If both are local, they are
    the new metres north and east.
    """
    source, target, _, plane = fit.ends
    if source.local and target.local:
        return np.column_stack([new.real, new.imag]), []
    known, side = (old, source) if target.local else (new, target)
    points = Chain(plane_projection(plane)).inverse(Points.at(known.real.copy(), known.imag.copy()))
    datum = side.own_datum or plane.own_datum
    assert datum
    return on_wgs84([Place(points.first, points.second, RowDatums([datum], 0))], ShiftChoice())
