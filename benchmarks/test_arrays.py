"""`forward` and `inverse` on 10 million points of system 18, beside pyproj and a plain copy."""

import functools

import numpy as np
import pyproj
import pytest
from peers import cassini

import soldner
from workloads import timed

POINTS, METHODS = 10_000_000, ("loewe", "epsg", "exact")
SYSTEM = soldner.system(18)
PYPROJ = pyproj.Transformer.from_crs(
    "+proj=longlat +ellps=bessel", cassini(SYSTEM.lat, SYSTEM.lon), always_xy=True
)


def places(north, east):
    random = np.random.default_rng(0)
    return SYSTEM.lat + random.uniform(-north, north, POINTS), SYSTEM.lon + random.uniform(
        -east, east, POINTS
    )


@pytest.mark.parametrize("direction", ["forward", "inverse"])
@pytest.mark.parametrize("area", [(1, 1.5), (2.7, 4.4)], ids=["district", "300 km"])
def test_one_thread(race, record, direction, area):
    given = places(*area) if direction == "forward" else soldner.forward(*places(*area), SYSTEM)
    ours = functools.partial(getattr(soldner, direction), *given, SYSTEM, threads=1)
    best = race(
        3,
        pyproj=timed(PYPROJ.transform, *given[::-1], direction=direction),
        **{method: timed(ours, method=method) for method in METHODS},
    )
    for method in METHODS:
        target = 20 if direction == "inverse" else 10 if method == "loewe" else 18
        work = f"{direction}, ±{area[0]}° × ±{area[1]}°, one thread"
        record(
            work,
            f"{method} against pyproj",
            best["pyproj"] / best[method],
            "×",
            f"≥ {target}" * (area[0] == 1),
        )


@pytest.mark.parametrize("direction", ["forward", "inverse"])
def test_two_threads(race, record, direction):
    given = places(1, 1.5) if direction == "forward" else soldner.forward(*places(1, 1.5), SYSTEM)
    out = np.ones(POINTS), np.ones(POINTS)
    ours = functools.partial(getattr(soldner, direction), *given, SYSTEM, out=out)
    best = race(
        8,
        copy=timed(lambda: [np.copyto(*pair) for pair in zip(out, given, strict=True)]),
        one=timed(ours, threads=1),
        two=timed(ours, threads=2),
    )
    work = f"{direction}, out=, two threads"
    gain, cost = best["one"] / best["two"], best["two"] / best["copy"]
    record(work, "either: against one thread", gain, "×", "≥ 1.7", or_met=cost <= 2)
    record(work, "or: time over the array copy's", cost, "×", "≤ 2", or_met=gain >= 1.7)
