"""Check our reading of a CRS against PROJ, which honours parameters that we may not know of."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ..base.console import length_text
from ..base.errors import UsageError
from ..kernels.ellipsoid import wrapped
from ..kernels.native import Floats
from .datums.datum import Datum
from .datums.identity import geographic_crs
from .offline import offline
from .proj_database import AngleFrame, unbound, x_is_north_like

_METRES = 0.001


@np.errstate(invalid="ignore")
def check_reading(
    crs: CRS, datum: Datum, lat: Floats, lon: Floats, ours: tuple[Floats, Floats]
) -> None:
    """Refuse a CRS if PROJ projects some points over 1 mm from `ours`, or cannot compute it.

    `ours` are our own coordinates of those points, north-like first.
    """
    plain, base = unbound(crs), unbound(geographic_crs(datum))
    if not datum.crs and (meridian := AngleFrame.of(plain).meridian):
        # PROJ's Paris is 0.4 mm from EPSG's, which projections magnify; on both sides it cancels.
        base = CRS(f"{base.srs} +pm={meridian!r}")
    own_lat, own_lon = AngleFrame.of(base).from_greenwich(lat, lon)
    try:
        with offline():
            x, y = Transformer.from_crs(base, plain, always_xy=True).transform(own_lon, own_lat)
    except ProjError:
        raise UsageError(
            f"PROJ cannot compute {_named(crs)}; check its definition", code="unsupported_crs"
        ) from None
    first, second = (x, y) if x_is_north_like(crs) else (y, x)
    metres = plain.axis_info[0].unit_conversion_factor  # or radians, for a geographic CRS
    east = second - ours[1]
    if plain.is_geographic:
        metres *= datum.ellipsoid.a
        unit = AngleFrame.of(plain).unit
        east = wrapped(east * unit) / unit
    gaps = np.hypot(first - ours[0], east) * metres
    worst = gaps[np.isfinite(gaps)].max(initial=0)
    if worst > _METRES:
        raise UsageError(
            f"PROJ puts points of {_named(crs)} up to {length_text(worst)} from where soldner "
            "would, so the definition holds something that soldner does not apply; remove that, "
            "as by writing +R in place of +R_A",
            code="unsupported_crs",
        )


def _named(crs: CRS) -> str:
    """Give a CRS's name for a message, or the start of its definition if it has none."""
    return repr(crs.srs[:200]) if crs.name == "unknown" else crs.name
