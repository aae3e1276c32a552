"""Seeded trials of `soldner.identify`: how often it is right, and how often `one` is wrong.

python tests/identify_trials.py TRIAL LISTS [FIRST_SEED]

- `near` makes lists 2 to 20 km wide, within 60 km of each built-in origin or in Gauss-Krüger's
  zones 6 and 7, and gives a place within 5 km. One list in ten has a reversed sign, and one in ten
  another unit, if its country used any.
- `known` gives the exact place of one point instead.
- `east` makes lists in the 14 eastern systems and in zones 5 to 7, and runs the first command that
  is printed.
- `names` draws lists of the Ordnance Survey's trig points in 55 made-up systems, and gives nothing
  but their names. It needs the reference data.

Those that end in `unknown` use a made-up origin, so that every `one` is wrong.
"""

import contextlib
import dataclasses
import functools
import io
import sys
import tempfile
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl
import pyproj
from geographiclib.geodesic import Geodesic

import soldner
from soldner.cli.main import main
from soldner.crs.systems.systems_file import further_systems, prussian_systems
from soldner.crs.units import unit_named
from support import reference, words_of

BUILT_IN = [system for system, _ in [*prussian_systems(), *further_systems()]]
EASTERN = [*BUILT_IN[:14], 5, 6, 7]  # a number is a zone of Gauss-Krüger on DHDN
ALL = [*BUILT_IN, 6, 7]
OTHER_UNITS = {"Kenya": ["metre", "link"], "Malaysia": ["foot", "link"], "United Kingdom": ["foot"]}
GEOD = pyproj.Geod(ellps="WGS84")


class MadeList(NamedTuple):
    """A list, and where its points truly are: on WGS 84, if their datum leads there."""

    frame: pl.DataFrame
    lat: np.ndarray
    lon: np.ndarray
    unit: str


@functools.cache
def transformer(name):
    is_operation = name in ("EPSG:15869", "EPSG:1777")
    return (
        pyproj.Transformer.from_pipeline(name)
        if is_operation
        else pyproj.Transformer.from_crs(name, 4326)
    )


def on_wgs84(lat, lon, geographic_crs):
    """By pyproj. EPSG has no area of use for DHDN in the east, so its operations are named."""
    if geographic_crs == "EPSG:4314":
        return transformer("EPSG:15869" if lon[0] > 12 else "EPSG:1777").transform(lat, lon)
    if geographic_crs and geographic_crs.startswith("+proj"):
        return transformer(geographic_crs).transform(lon, lat)
    return transformer(geographic_crs).transform(lat, lon) if geographic_crs else (lat, lon)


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


def written(north, east, random, reversed_share=0.0, **more):
    """A list whose headers do not tell the order, perhaps with one or both signs reversed."""
    columns = ("x", "y") if random.random() < 0.5 else ("y", "x")
    if random.random() < reversed_share:
        north_sign, east_sign = random.choice([(1, -1), (-1, 1), (-1, -1)])
        north, east = north * north_sign, east * east_sign
    return pl.DataFrame({**more, columns[0]: north, columns[1]: east})


def made_list(system, random, other_unit_share=0.1, reversed_share=0.1):
    """A list 2 to 20 km wide: within 60 km of a Soldner origin, or anywhere in a zone."""
    plane = random.uniform(-1, 1, (2, 12)) * random.uniform(1e3, 10e3)
    if isinstance(system, int):
        zone = pyproj.Proj(proj="tmerc", lon_0=3 * system, x_0=system * 1e6 + 5e5, ellps="bessel")
        centre = zone(3 * system + random.uniform(-1.2, 1.5), random.uniform(50, 55.5))
        plane += np.array(centre)[::-1, None]
        lon, lat = zone(plane[1], plane[0], inverse=True)
        size, geographic_crs, others = 1, "EPSG:4314", None
    else:
        size, geographic_crs = system.unit, system.geographic_crs
        others = OTHER_UNITS.get(system.country)
        plane += np.array(in_disc(random, 60e3))[:, None]
        plane = plane / size + [[system.false_northing], [system.false_easting]]
        lat, lon = soldner.inverse(*plane, system)
        plane[1] *= -1 if system.axes == "north-west" else 1

    unit = "metre" if size == 1 else "foot"
    if random.random() < other_unit_share and others:
        unit = str(random.choice(others))
        plane *= size / unit_named(unit).metres
    frame = written(*plane, random, reversed_share)
    return MadeList(frame, *on_wgs84(lat, lon, geographic_crs), unit)


def worst_miss(lat, lon, made):
    return GEOD.inv(np.array(lon), np.array(lat), made.lon, made.lat)[2].max()


def outcome(found, made, systems=None):
    """Name what happened. A candidate is right if it converts every point to within 30 m."""

    def is_right(candidate):
        converted = soldner.transform(
            *(made.frame[column] for column in candidate.columns),
            source=candidate.system,
            target="EPSG:4326" if candidate.on_wgs84 else "geographic",
            unit=candidate.unit,
            operation=candidate.operation,
            systems=systems,
        )
        return worst_miss(*converted, made) < 30

    with warnings.catch_warnings(action="ignore"):
        events = ["first"] if any(is_right(c) for c in found.candidates if c.group == 1) else []
        if found.verdict == "one":
            events.append("right one" if is_right(found.candidates[0]) else "wrong one")
    return events


def place_near(made, random):
    return moved(made.lat.mean(), made.lon.mean(), *in_disc(random, 5e3))


def near_trial(seed, is_unknown=False, states_unit=False, reversed_share=0.1):
    """One list in ten has a reversed sign, and one in ten another unit that its country used."""
    random = np.random.default_rng(seed)
    system = (
        displaced(BUILT_IN[seed % len(BUILT_IN)], random) if is_unknown else ALL[seed % len(ALL)]
    )
    made = made_list(system, random, 0 if states_unit else 0.1, reversed_share)
    unit = made.unit if states_unit else None
    return outcome(soldner.identify(made.frame, near=place_near(made, random), unit=unit), made)


def known_trial(seed):
    """The lists of `near_trial`, with the exact place of the first point."""
    made = made_list(ALL[seed % len(ALL)], np.random.default_rng(seed))
    return outcome(soldner.identify(made.frame, known={1: (made.lat[0], made.lon[0])}), made)


def printed_by(*words):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        status = main(list(words))
    assert status == 0, words
    return out.getvalue()


def east_trial(seed, gives_known=True):
    """An eastern list in metres, with one point known to 30 m or else a place within 5 km.

    The first command that is printed is run, and its result compared with EPSG:15869's.
    """
    random = np.random.default_rng(seed)
    made = made_list(EASTERN[seed % len(EASTERN)], random, 0, 0.1 if gives_known else 0)
    if gives_known:
        evidence = "--known=1={:.5f},{:.5f}".format(
            *moved(made.lat[0], made.lon[0], *in_disc(random, 30))
        )
    else:
        evidence = "--near={:.5f},{:.5f}".format(*place_near(made, random))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        made.frame.write_csv("list.csv")
        lines = printed_by("identify", "list.csv", evidence).splitlines()
        commands = [line for line in lines if line.strip().startswith("soldner convert")]
        miss = np.inf
        if commands:
            printed_by(*words_of(commands[0])[1:])
            miss = worst_miss(*pl.read_csv("converted.csv")["lat", "lon"], made)
    events = ["first", "within 15 m"] if miss < 15 else ["first"] if miss < 30 else []
    if lines[0].startswith("verdict: one"):
        events.append("right one" if miss < 30 else "wrong one")
    return events


def names_trial(seed, is_unknown=False, draw="district", reversed_share=0.0):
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
    frame = written(north, east, random, reversed_share, name=points["name"])
    truth = on_wgs84(points["lat"].to_numpy(), points["lon"].to_numpy(), system.geographic_crs)
    made = MadeList(frame, *truth, "metre")
    return outcome(soldner.identify(frame, systems=systems), made, systems)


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
    "near-reversed": functools.partial(near_trial, reversed_share=1),
    "near-unknown": functools.partial(near_trial, is_unknown=True),
    "near-unit": functools.partial(near_trial, states_unit=True),
    "near-unit-unknown": functools.partial(near_trial, is_unknown=True, states_unit=True),
    "known": known_trial,
    "east": east_trial,
    "east-near": functools.partial(east_trial, gives_known=False),
    "names": names_trial,
    "names-reversed": functools.partial(names_trial, reversed_share=1),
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
