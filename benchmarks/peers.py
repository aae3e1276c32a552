"""What one would write without soldner: `python peers.py PEER INPUT OUTPUT ORIGINS.json|CRS`."""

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


def plane_copy(input, output, _target):
    import polars as pl

    added = {
        "north": pl.col("northing") * 0.99981 + pl.col("easting") * 0.0189 + 5.8e6,
        "east": pl.col("easting") * 0.99981 - pl.col("northing") * 0.0189 + 3.7e5,
    }
    with open(output, "wb") as file:
        if input.endswith(".csv"):
            pl.scan_csv(input).with_columns(**added).sink_csv(file, float_precision=4)
        else:
            pl.scan_parquet(input).with_columns(**added).sink_parquet(file)


def pyproj_to_utm(input, output, target):
    import polars as pl
    import pyproj

    is_text = input.endswith(".csv")
    frame = (pl.read_csv if is_text else pl.read_parquet)(input)
    transformer = pyproj.Transformer.from_crs("EPSG:3068", target, always_xy=True)
    east, north = transformer.transform(frame["easting"].to_numpy(), frame["northing"].to_numpy())
    frame = frame.with_columns(north=north, east=east)
    with open(output, "wb") as file:
        frame.write_csv(file, float_precision=4) if is_text else frame.write_parquet(file)


def duckdb_to_utm(input, output, target):
    import duckdb

    connection = duckdb.connect()
    connection.sql("load spatial")
    connection.sql(f"""
        copy (
            select * exclude (point), st_y(point) as north, st_x(point) as east
            from (
                select *, st_transform(
                    st_point2d(easting, northing), 'EPSG:3068', '{target}', always_xy := true
                ) as point
                from '{input}'
            )
        ) to '{output}' {"(compression zstd)" * input.endswith(".parquet")}
    """)


def geopandas_to_utm(input, output, target):
    import geopandas

    geopandas.read_file(input).to_crs(target).to_file(output)


def geoparquet_to_utm(input, output, target):
    import geopandas

    geopandas.read_parquet(input).to_crs(target).to_parquet(output)


def partitions(input, output, _target):
    import polars as pl

    added = {"northing": pl.col("lat") * 111_273.1, "easting": pl.col("lon") * 68_021.7}
    pl.read_parquet(input).with_columns(**added).write_parquet(output, partition_by="system")


if __name__ == "__main__":
    peer, input, output, more = sys.argv[1:]
    if more.endswith(".json"):
        with open(more) as file:
            more = json.load(file)
    globals()[peer](input, output, more)
