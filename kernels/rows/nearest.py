"""Find the nearest origin, by the chord through the ellipsoid."""

import math

import numpy as np

from ..ellipsoid import DEGREE, Ellipsoid, wrapped
from ..native import Bytes, Floats, Integers, Loop, Real, aligned_floats, inline

# Square metres. A micrometre changes the difference of two squared chords by less than this.
_TIE = 100.0
_FEW = 300  # origins; up to here, trying all of them on the vector units beats a search
_BLOCK = 256  # points, which stay in the first cache while the origins pass


@inline
def _cosine(degrees: Real) -> Real:
    """Compute a cosine to about 10⁻¹⁵, by Taylor's series for the sine of the complement.

    The C library's would keep a loop off the vector units, and take most of its time.
    """
    x = (90 - abs(wrapped(degrees))) * DEGREE
    total = 1.0
    for k in range(20, 0, -2):
        total = 1 - total * (x * x * (1 / (k * (k + 1))))
    return x * total


@inline
def _cartesian(lat: Real, lon: Real, ellipsoid: Ellipsoid) -> tuple[Real, Real, Real]:
    """Compute a point's geocentric x, y and z in metres."""
    a, f = ellipsoid
    sine = _cosine(lat - 90)
    rn = a / np.sqrt(1 - f * (2 - f) * sine * sine)  # `prime_vertical_radius`, without its np.sin
    parallel = rn * _cosine(lat)
    return parallel * _cosine(lon), parallel * _cosine(lon - 90), rn * (1 - f) * (1 - f) * sine


def nearest_origin(
    lat: Floats, lon: Floats, origin_lat: Floats, origin_lon: Floats, ellipsoid: Ellipsoid
) -> tuple[Integers, Bytes]:
    """Give the index of each point's nearest origin, and flags for where another all but ties.

    The index is −1 where the point is not finite.
    """
    northward = np.argsort(origin_lat, kind="stable")
    x, y, z = _cartesian(origin_lat[northward], origin_lon[northward], ellipsoid)
    lat, lon = (
        np.require(values, np.float64, ["C", "A"]) for values in np.broadcast_arrays(lat, lon)
    )
    found, is_tied = np.empty(len(lat), np.int64), np.zeros(len(lat), np.uint8)
    arguments = len(lat), lat, lon, ellipsoid.a, ellipsoid.f, len(z), x, y, z, found, is_tied
    if len(z) <= _FEW:
        _trying_all_loop(*arguments, aligned_floats(6 * _BLOCK))
    else:
        _sweeping_loop(*arguments)
    # Undo the sorting. The appended −1 is what a `found` of −1 picks.
    return np.append(northward, -1)[found], is_tied


@Loop
def _trying_all_loop(
    size: int,
    lat: Floats,
    lon: Floats,
    a: float,
    f: float,
    origins: int,
    xs: Floats,
    ys: Floats,
    zs: Floats,
    found: Integers,
    is_tied: Bytes,
    room: Floats,
) -> int:
    """Find each point's nearest origin by trying them all. `room` has six rows of `_BLOCK`."""
    x, y, z = 0, _BLOCK, 2 * _BLOCK
    best, second_best, nearest = 3 * _BLOCK, 4 * _BLOCK, 5 * _BLOCK
    for start in range(0, size, _BLOCK):
        count = min(_BLOCK, size - start)
        for i in range(count):
            place = _cartesian(lat[start + i], lon[start + i], Ellipsoid(a, f))
            room[x + i], room[y + i], room[z + i] = place
            room[best + i] = room[second_best + i] = math.inf
            room[nearest + i] = -1
        for k in range(origins):
            origin_x, origin_y, origin_z = xs[k], ys[k], zs[k]
            for i in range(count):
                dx, dy, dz = origin_x - room[x + i], origin_y - room[y + i], origin_z - room[z + i]
                chord, shortest = dx * dx + dy * dy + dz * dz, room[best + i]
                is_nearer = chord < shortest
                room[nearest + i] = k if is_nearer else room[nearest + i]
                room[best + i] = chord if is_nearer else shortest
                longer = shortest if is_nearer else chord
                room[second_best + i] = min(room[second_best + i], longer)
        for i in range(count):
            found[start + i] = room[nearest + i]
            is_tied[start + i] = room[second_best + i] < room[best + i] + _TIE
    return 0


@Loop
def _sweeping_loop(
    size: int,
    lat: Floats,
    lon: Floats,
    a: float,
    f: float,
    origins: int,
    xs: Floats,
    ys: Floats,
    zs: Floats,
    found: Integers,
    is_tied: Bytes,
) -> int:
    """Find each point's nearest origin among origins that are sorted from south to north."""
    for i in range(size):
        found[i] = -1
        x, y, z = _cartesian(lat[i], lon[i], Ellipsoid(a, f))
        if math.isnan(x):
            continue
        # Bisect for the first origin that is not south of the point.
        low, high = 0, origins
        while low < high:
            middle = (low + high) // 2
            if zs[middle] < z:
                low = middle + 1
            else:
                high = middle
        # Sweep north, then south, until the difference in z alone exceeds the best chord.
        best = second_best = math.inf
        for step in (1, -1):
            k = low if step == 1 else low - 1
            while 0 <= k < origins and (zs[k] - z) ** 2 < best + _TIE:
                chord = (xs[k] - x) ** 2 + (ys[k] - y) ** 2 + (zs[k] - z) ** 2
                second_best = min(second_best, max(best, chord))
                found[i] = k if chord < best else found[i]
                best = min(best, chord)
                k += step
        is_tied[i] = second_best < best + _TIE
    return 0
