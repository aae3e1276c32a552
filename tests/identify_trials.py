"""Seeded trials of `soldner.identify`: how often it is right, and how often `one` is wrong.

python tests/identify_trials.py TRIAL LISTS [FIRST_SEED]

`near` makes lists in every built-in system, and gives a place within 5 km. `names` draws lists of
the Ordnance Survey's trig points, and gives nothing but their names; it needs the reference data.
Those that end in `unknown` use a made-up origin, so that every `one` is wrong.
"""

import dataclasses
import functools
import sys
from collections import Counter

import numpy as np
import polars as pl
import pyproj
from geographiclib.geodesic import Geodesic

import soldner
from soldner.crs.systems.systems_file import further_systems, prussian_systems
from soldner.crs.units import unit_named
from support import reference

BUILT_IN = [system for system, _ in [*prussian_systems(), *further_systems()]]


def moved(lat, lon, north, east):
    end = Geodesic.WGS84.Direct(
        lat, lon, np.degrees(np.arctan2(east, north)), np.hypot(north, east)
    )
    return end["lat2"], end["lon2"]


def in_disc(random, radius):
    distance, angle = radius * np.sqrt(random.random()), random.uniform(0, 2 * np.pi)
    return distance * np.cos(angle), distance * np.sin(angle)


def displaced(system, random):
    """The system with an origin that is nobody's, up to 100 km away."""
    lat, lon = moved(system.lat, system.lon, *in_disc(random, 100e3))
    return dataclasses.replace(system, id="made-up", lat=lat, lon=lon)


def written(north, east, random, **more):
    """A list whose headers do not tell the order, and its columns, north-like first."""
    columns = ("x", "y") if random.random() < 0.5 else ("y", "x")
    return pl.DataFrame({**more, columns[0]: north, columns[1]: east}), columns


def outcome(found, system, columns, unit=None):
    """Name what happened. A candidate is right if it reads the list as it was made."""
    right = [
        candidate
        for candidate in found.candidates
        if (candidate.system, candidate.columns, candidate.unit) == (system.id, columns, unit)
    ]
    is_first = bool(right) and right[0].group == 1
    events = ["first"] if is_first else []
    if found.verdict == "one":
        events.append("right one" if is_first and right[0].apart_m < 30 else "wrong one")
    return events


def near_trial(seed, is_unknown=False, states_unit=False):
    """A list 2 to 20 km wide, within 60 km of the origin; one in ten is in another unit."""
    random = np.random.default_rng(seed)
    system = BUILT_IN[seed % len(BUILT_IN)]
    system = displaced(system, random) if is_unknown else system
    centre = np.array(in_disc(random, 60e3))
    plane = centre[:, None] + random.uniform(-1, 1, (2, 12)) * random.uniform(1e3, 10e3)
    plane = plane / system.unit + [[system.false_northing], [system.false_easting]]
    near = moved(*soldner.inverse(*plane.mean(axis=1), system), *in_disc(random, 5e3))

    unit = None
    if random.random() < 0.1 and not states_unit:
        unit = str(random.choice(["foot" if system.unit == 1 else "metre", "link"]))
        plane *= system.unit / unit_named(unit).metres
    east = -plane[1] if system.axes == "north-west" else plane[1]
    frame, columns = written(plane[0], east, random)
    if states_unit:
        unit = "metre" if system.unit == 1 else "foot"
    found = soldner.identify(frame, near=near, unit=unit if states_unit else None)
    return outcome(found, system, columns, unit)


def names_trial(seed, is_unknown=False, draw="district"):
    """30 points of the district of a random point, or its neighbours, or of a random district."""
    random = np.random.default_rng(seed)
    systems = reference("real/gb-systems.toml")
    points = pl.read_parquet(reference("real/gb-trig-points.parquet"))
    points = points.filter(pl.len().over("system") >= 30)
    start = points.row(int(random.integers(len(points))), named=True)
    district = start["system"]
    if draw == "even":
        district = str(random.choice(points["system"].unique().sort()))
    points = points.filter(system=district)
    if draw == "neighbours":
        north, east = pl.col("lat") - start["lat"], (pl.col("lon") - start["lon"]) * 0.6
        points = points.bottom_k(30, by=north**2 + east**2)
    points = points.sample(30, seed=seed)

    system = soldner.system(district, systems=systems)
    system = displaced(system, random) if is_unknown else system
    north, east = soldner.forward(points["lat"], points["lon"], system)
    frame, columns = written(north, east, random, name=points["name"])
    return outcome(soldner.identify(frame, systems=systems), system, columns)


def origin_trial(seed):
    """One point up to 100 km from a made-up origin on DHDN, and its place to within 30 m."""
    random = np.random.default_rng(seed)
    system = displaced(soldner.system(33), random)
    north, east = in_disc(random, 100e3)
    lat, lon = soldner.inverse([0, north], [0, east], system)
    lat, lon = pyproj.Transformer.from_crs(4314, 4326).transform(lat, lon)
    known = {1: moved(lat[1], lon[1], *in_disc(random, 30))}

    found = soldner.identify(pl.DataFrame({"id": 1, "north": north, "east": east}), known=known)
    if not found.origins:
        return ["wrong one"] if found.verdict == "one" else []
    estimate = found.origins[0]
    miss = Geodesic.WGS84.Inverse(lat[0], lon[0], estimate.system.lat, estimate.system.lon)["s12"]
    return ["within its uncertainty"] if miss < estimate.uncertainty_m else []


TRIALS = {
    "origin": origin_trial,
    "near": near_trial,
    "near-unknown": functools.partial(near_trial, is_unknown=True),
    "near-unit": functools.partial(near_trial, states_unit=True),
    "near-unit-unknown": functools.partial(near_trial, is_unknown=True, states_unit=True),
    "names": names_trial,
    "names-neighbours": functools.partial(names_trial, draw="neighbours"),
    "names-even": functools.partial(names_trial, draw="even"),
    "names-unknown": functools.partial(names_trial, is_unknown=True),
}


def run(kind, lists, first_seed=0):
    seeds = range(first_seed, first_seed + lists)
    return Counter(event for seed in seeds for event in TRIALS[kind](seed))


if __name__ == "__main__":
    lists = int(sys.argv[2])
    counts = run(sys.argv[1], lists, *map(int, sys.argv[3:]))
    for event in sorted({*counts, "wrong one"}):
        print(f"{event}: {counts[event]} of {lists} ({counts[event] / lists:.1%})")
