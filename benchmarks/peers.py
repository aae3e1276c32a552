"""What one would write without soldner: `python peers.py PEER INPUT OUTPUT ORIGINS.json`."""

import json
import sys


def cassini(lat, lon):
    return f"+proj=cass +lat_0={lat} +lon_0={lon} +ellps=bessel"


def copy(input, output, _origins):
    """The floor: read, add two float columns as hard to compress as coordinates, write."""
    import polars as pl

    added = {
        "northing": (pl.col("lat") - 52.4) * 111_273.1,
        "easting": (pl.col("lon") - 13.6) * 68_021.7,
    }
    with open(output, "wb") as file:  # as soldner does; with a path, ext4 adds a flush
        pl.scan_parquet(input).with_columns(**added).sink_parquet(file)


def pyproj_per_group(input, output, origins):
    import numpy as np
    import polars as pl
    import pyproj

    frame = pl.read_parquet(input)
    lat, lon = frame["lat"].to_numpy(), frame["lon"].to_numpy()
    northing, easting = np.empty((2, len(frame)))
    groups = frame.with_row_index().group_by("system").agg("index")
    for system, index in zip(*groups, strict=True):
        rows = index.to_numpy()
        easting[rows], northing[rows] = pyproj.Proj(cassini(*origins[system]))(lon[rows], lat[rows])
    with open(output, "wb") as file:
        frame.with_columns(northing=northing, easting=easting).write_parquet(file)


def duckdb_transform(input, output, origins):
    import duckdb

    connection = duckdb.connect()
    connection.sql("load spatial")
    connection.execute("create table origins (system text, crs text)")
    connection.executemany(
        "insert into origins values (?, ?)", [(id, cassini(*o)) for id, o in origins.items()]
    )
    connection.sql(f"""
        copy (
            select * exclude (point), st_y(point) as northing, st_x(point) as easting
            from (
                select points.*, st_transform(
                    st_point2d(lon, lat), '+proj=longlat +ellps=bessel', crs, always_xy := true
                ) as point
                from '{input}' as points left join origins using (system)
            )
        ) to '{output}' (compression zstd)
    """)


if __name__ == "__main__":
    peer, input, output, origins = sys.argv[1:]
    with open(origins) as file:
        globals()[peer](input, output, json.load(file))
