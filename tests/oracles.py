"""Independent answers: mpmath for Loewe's formulas, GeographicLib for the exact solution."""

import mpmath as mp
import numpy as np
from geographiclib.geodesic import Geodesic


def loewe(lat, lon, system):
    """x and y from the book's formulas at 30 digits, with logarithms and a true integral."""
    with mp.workdps(30):
        a, f = map(mp.mpf, system.ellipsoid)
        e2, rho, modulus = f * (2 - f), 648000 / mp.pi, mp.log10(mp.e)

        def rn(phi):
            return a / mp.sqrt(1 - e2 * mp.sin(phi) ** 2)

        def rm(phi):
            return a * (1 - e2) / (1 - e2 * mp.sin(phi) ** 2) ** mp.mpf(1.5)

        phi, eta = mp.radians(lat), mp.radians(mp.mpf(lon) - system.lon)
        q = rn(phi) * mp.cos(phi) / rho * mp.sin(phi) / (2 * rm(phi))
        foot = phi + (eta * rho) ** 2 * q / rho
        first = eta * mp.cos(foot)
        log_y = mp.log10(abs(first)) + 2 * modulus * (eta**2 - first**2) / 6
        x = mp.quad(rm, [mp.radians(system.lat), foot])
        return float(x), float(mp.sign(eta) * rn(foot) * 10**log_y)


def walk(x, y, system):
    """Latitude, longitude, convergence and scale reached along the meridian, then square off it."""
    geodesic = Geodesic(*system.ellipsoid)

    def reach(north, east):
        foot = geodesic.Direct(system.lat, system.lon, 0, north)
        end = geodesic.Direct(foot["lat2"], foot["lon2"], foot["azi2"] + 90, east, Geodesic.ALL)
        return end["lat2"], end["lon2"], end["azi2"] - 90, 1 / end["M12"]

    return np.array([reach(north, east) for north, east in zip(x, y, strict=True)]).T


def metres_apart(lat, lon, other_lat, other_lon):
    """The distance between points that are close."""
    east = (np.asarray(lon) - other_lon + 180) % 360 - 180
    exact_east = np.where(
        np.abs(np.asarray(lon) - other_lon) < 180, np.asarray(lon) - other_lon, east
    )
    return 111_700 * np.hypot(np.asarray(lat) - other_lat, exact_east * np.cos(np.radians(lat)))
