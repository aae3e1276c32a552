"""Time the functions for arrays in whichever release runs this script.

Its argument is the path of BETA2007.gsb. It prints the names of its works as JSON. For each name
that it then reads, it does that work and prints the seconds, so that two releases can take turns.
"""

import functools
import json
import os
import sys
import timeit

import numpy as np
import polars as pl

import soldner

POINTS, BERLIN, UTM, GPS = 10_000_000, "EPSG:3068", "EPSG:25833", "EPSG:4326"
SYSTEM = soldner.system(18)
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
draw, works = np.random.default_rng(0), {}


def add(name, function, *arguments, calls=1, **options):
    call = functools.partial(function, *arguments, **options)
    call()  # which makes its patches
    works[name] = functools.partial(seconds, call, calls, options.get("threads", 1))


def seconds(call, calls, threads):
    if CORES:  # shared cores differ in speed, so both sides get the same
        os.sched_setaffinity(0, CORES[:threads])
    return timeit.timeit(call, number=calls)


for north, east in (1, 1.5), (2.7, 4.4):
    lat = SYSTEM.lat + draw.uniform(-north, north, POINTS)
    lon = SYSTEM.lon + draw.uniform(-east, east, POINTS)
    plane = soldner.forward(lat, lon, SYSTEM)
    add(f"forward, ±{north}° × ±{east}°", soldner.forward, lat, lon, SYSTEM, threads=1)
    add(f"inverse, ±{north}° × ±{east}°", soldner.inverse, *plane, SYSTEM, threads=1)
    if north == 1:
        out = np.ones(POINTS), np.ones(POINTS)
        add("forward, out=, two threads", soldner.forward, lat, lon, SYSTEM, out=out, threads=2)
        add("forward, 1 at a time", soldner.forward, 52.45, 13.37, 18, calls=10_000)
        add("forward, 300 at a time", soldner.forward, lat[:300], lon[:300], 18, calls=5000)

in_berlin = draw.uniform(0, 38_000, (2, POINTS))
for way, options in ("Helmert", {}), ("BETA2007", {"grid": sys.argv[1]}):
    for source, target in (BERLIN, UTM), (UTM, BERLIN), (GPS, BERLIN):
        given = in_berlin
        if source != BERLIN:
            given = soldner.transform(*in_berlin, BERLIN, source, **options)
        work = f"transform, {source} to {target}, {way}"
        add(work, soldner.transform, *given, source, target, threads=1, **options)

inner = draw.uniform(5_000, 35_000, (2, 2_000_000))
new = soldner.transform(*inner[:, :100], BERLIN, UTM) + draw.normal(0, 0.02, (2, 100))
identical = pl.DataFrame(
    [*inner[:, :100], *new], ["old_n", "old_e", "new_n", "new_e"], orient="col"
)
spline = soldner.fit(identical, BERLIN, UTM, model="spline")
add("spline of 100 points", soldner.transform, *inner, fit=spline, threads=1)

print(json.dumps(list(works)), flush=True)
for line in sys.stdin:
    print(works[line.strip()](), flush=True)
