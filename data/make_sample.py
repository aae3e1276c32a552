"""Rebuild the sample from the built-in systems: `python make_sample.py FILE`."""

import math
import sys

import polars as pl

import soldner

NEIGHBOURHOOD = 100_000  # metres


def sample() -> pl.DataFrame:
    """Each Prussian origin, listed under every other system whose origin is near."""
    systems = [soldner.system(number) for number in range(1, 41)]
    return pl.DataFrame(
        {
            "origin": point.number,
            "name": point.name,
            "lat": point.lat,
            "lon": point.lon,
            "system": system.id,
        }
        for point in systems
        for system in systems
        if 0 < math.hypot(*soldner.forward(point.lat, point.lon, system)) <= NEIGHBOURHOOD
    )


if __name__ == "__main__":
    sample().write_parquet(sys.argv[1])
