"""Made-up lists of identical points. A point is the complex number north + i·east."""

import numpy as np
import polars as pl
import pyproj

import soldner

CASSINI = pyproj.Transformer.from_crs(3068, 25833)
SIX = np.array([100 + 200j, 1100 + 200j, 1100 + 1200j, 100 + 1200j, 500 + 500j, 700 + 950j])


def points(count=20, seed=0, noise=0.005, side=20_000):
    """Make points in Soldner Berlin and, by pyproj and with some noise, in UTM."""
    draw = np.random.default_rng(seed)
    north, east = draw.uniform(10_000, 10_000 + side, (2, count))
    new_east, new_north = CASSINI.transform(north, east) + draw.normal(0, noise, (2, count))
    return table(north + 1j * east, new_north + 1j * new_east)


def fitted(frame=None, source="EPSG:3068", target="EPSG:25833", **options):
    return soldner.fit(points() if frame is None else frame, source, target, **options)


def table(old, new):
    ids = [f"P{k}" for k in range(len(old))]
    return pl.DataFrame(
        {"Punkt": ids, "old_n": old.real, "old_e": old.imag, "new_n": new.real, "new_e": new.imag}
    )


def scatter(draw, count, side):
    return draw.uniform(0, side, (count, 2)) @ [1, 1j]


def noise(draw, count, sigma=0.01):
    return draw.normal(0, sigma, (count, 2)) @ [1, 1j]


def turned(old):
    """Apply the similarity between the two local systems of these lists."""
    return old * np.exp(0.02j) + 5000 + 7000j


def measured(old, seed=0, sigma=0.01):
    return turned(old) + noise(np.random.default_rng(seed), len(old), sigma)


def strain(draw, size=0.1, wavelength=20_000):
    """Make a smooth random field of displacements, as an old network has."""
    waves = noise(draw, 12, 2 * np.pi / wavelength)
    phases, amplitudes = draw.uniform(0, 2 * np.pi, 12), noise(draw, 12, size / 6**0.5)
    return lambda old: np.cos((old[:, None] * waves.conj()).real + phases) @ amplitudes


def local_fit(old, new, **options):
    return soldner.fit(table(old, new), "local:a", "local:b", **options)


def carried(fit, old):
    north, east = soldner.transform(old.real, old.imag, fit=fit)
    return north + 1j * east


def suspects(fit):
    return {k for k, point in enumerate(fit.points) if point["suspect"]}


def codes(fit, level="warning"):
    return [found["code"] for found in fit.diagnostics if found["level"] == level]
