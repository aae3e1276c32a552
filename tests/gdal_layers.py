"""Make layers with GDAL itself, convert them into every format, and list what vanished.

`python tests/gdal_layers.py 50` tries so many files. What is expected comes from GDAL's reader of
single features, which ogr2ogr uses and soldner does not, and from pyproj.
"""

import contextlib
import datetime
import random
import sqlite3
import struct
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyogrio
import pyproj
import shapely

import soldner

OUTPUTS = ("parquet", "arrow", "csv", "tsv", "xlsx", "gpkg", "fgb", "shp", "geojson", "kml", "dxf")
SOURCE, TARGET = "EPSG:3068", "EPSG:25833"
_MIXTURES = [
    ["point"],
    ["point"],
    ["line"],
    ["polygon"],
    ["polygon", "multipolygon"],
    ["point", "point", "point", "line"],
    ["point", "line", "polygon", "polygon"],
]
_VALUES = {
    "use": pa.array([1, 2, 3, 5, 9, None], pa.int32()),
    "area": pa.array([0.25, 1234.5, -3.0, None]),
    "owner": pa.array(["007", "Müller", "a, b", None]),
    "seen": pa.array(["1961-08-13T01:02:59.500", "2020-07-01T12:00:00", None]),
}
_PROPERTIES = {"seen": {"GDAL:OGR:type": "DateTime"}, "area": {"GDAL:OGR:default": "7"}}
# The refusals that say what to do instead. Any other is a failure.
_REFUSALS = ("format_cannot_hold", "ambiguous_layer")


def add_domain(path, layer, field, meanings):
    """Give a GeoPackage's field a coded domain, by the standard's extension `gpkg_schema`."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "CREATE TABLE IF NOT EXISTS gpkg_data_columns (table_name, column_name, name, title,"
            " description, mime_type, constraint_name);"
            "CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (constraint_name,"
            " constraint_type, value TEXT, min, min_is_inclusive, max, max_is_inclusive,"
            " description)"
        )
        domain = f"{layer}_{field}"
        database.execute(
            "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)"
            " VALUES (?, ?, ?)",
            [layer, field, domain],
        )
        database.executemany(
            "INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value,"
            " description) VALUES (?, 'enum', ?, ?)",
            [(domain, code, meaning) for code, meaning in meanings.items()],
        )


def geometry(kind, has_z, has_m, chance):
    """Write a small geometry in Berlin as ISO WKB."""
    x, y = chance.uniform(15_000, 30_000), chance.uniform(10_000, 25_000)

    def head(code):
        return struct.pack("<BI", 1, code + 1000 * has_z + 2000 * has_m)

    def vertex(dx, dy):
        values = [x + dx, y + dy, *([30 + dx] if has_z else []), *([900 + dy] if has_m else [])]
        return struct.pack(f"<{len(values)}d", *values)

    def vertices(*offsets):
        return struct.pack("<I", len(offsets)) + b"".join(vertex(*offset) for offset in offsets)

    one = struct.pack("<I", 1)
    polygon = head(3) + one + vertices((0, 0), (9, 0), (9, 7), (0, 0))
    return {
        "point": head(1) + vertex(0, 0),
        "line": head(2) + vertices((0, 0), (8, 3)),
        "polygon": polygon,
        "multipolygon": head(6) + one + polygon,
    }[kind]


def make_file(seed, path):
    """Write a GeoPackage of random layers, and give the names of those that have M values."""
    chance, with_m = random.Random(seed), []
    for layer in chance.sample(["marks", "parcels", "Wege"], chance.randint(1, 3)):
        kinds = chance.choice(_MIXTURES) * 2
        has_z, has_m = chance.random() < 0.4, chance.random() < 0.3
        columns = {"nr": pa.array([f"{layer}-{row}" for row in range(len(kinds))])}
        for name, pool in _VALUES.items():
            columns[name] = pool.take(chance.choices(range(len(pool)), k=len(kinds)))
        columns["shape"] = pa.array([geometry(kind, has_z, has_m, chance) for kind in kinds])
        fields = [pa.field(n, c.type, metadata=_PROPERTIES.get(n)) for n, c in columns.items()]
        table = pa.table(columns, schema=pa.schema(fields))
        pyogrio.write_arrow(
            table, path, layer=layer, geometry_name="shape", geometry_type="Unknown", crs=SOURCE
        )
        add_domain(path, layer, "use", {1: "Acker", 2: "Wald", 3: "Wald", 5: "Weg"})
        if has_m:
            with_m.append(layer)
    if chance.random() < 0.3:
        pyogrio.write_dataframe(pd.DataFrame({"nr": ["owners-0"]}), path, layer="owners")
    return with_m


def read_layers(path):
    """Read each layer of a GIS file feature by feature, and without any M."""
    with warnings.catch_warnings(action="ignore"):
        return {
            name: pyogrio.read_dataframe(path, layer=name, use_arrow=False, datetime_as_string=True)
            for name, _ in pyogrio.list_layers(path)
        }


def read_output(path):
    """Give the rows of an output by their `nr`, each with its shape under `geometry`."""
    if path.suffix in (".parquet", ".arrow", ".csv", ".tsv", ".xlsx"):
        rows = [row | {"geometry": shape_of(row)} for row in read_table(path).to_dicts()]
    else:
        rows = [row for layer in read_layers(path).values() for row in layer.to_dict("records")]
    if path.suffix == ".dxf":  # a drawing has only labels, and a warning for all else
        return {row["Text"]: {} for row in rows if isinstance(row.get("Text"), str)}
    return {row["nr"]: row for row in rows}


def read_table(path):
    if path.suffix in (".csv", ".tsv"):
        separator = "," if path.suffix == ".csv" else "\t"
        return pl.read_csv(path, separator=separator, infer_schema=False)
    readers = {
        ".parquet": pl.read_parquet,
        ".arrow": pl.read_ipc,
    }
    if path.suffix in readers:
        return readers[path.suffix](path)
    header, *rows = openpyxl.load_workbook(path).active.values
    return pl.DataFrame(rows, header, orient="row", strict=False)


def shape_of(row):
    """Find the converted geometry in a table's row. A point's height stays with the old one."""
    cell = row.get("geometry")
    shape = shapely.from_wkb(cell) if isinstance(cell, bytes) else shapely.from_wkt(cell)
    if "northing" not in row:
        return shape
    if row["northing"] is None:
        return None
    height = shape.z if shape and shape.has_z else row.get("source_z")
    return shapely.Point([float(n) for n in (row["easting"], row["northing"], height) if n])


def is_same_value(given, found, name):
    if pd.isna(given) or pd.isna(found):
        return pd.isna(given) and pd.isna(found)
    if name == "seen":
        times = [datetime.datetime.fromisoformat(str(t).replace("/", "-")) for t in (given, found)]
        return times[0] == times[1]
    if name == "owner":
        return given == found
    with contextlib.suppress(ValueError):
        return float(given) == float(found)
    return False


def is_same_shape(given, found, is_on_wgs84):
    """Tell whether each vertex arrived within a millimetre of PROJ's, with its Z and no other."""
    if found is None or given.has_z != found.has_z:
        return False
    old, new = (shapely.get_coordinates(shape, include_z=True) for shape in (given, found))
    target, tolerance = ("EPSG:4326", 1e-8) if is_on_wgs84 else (TARGET, 0.001)
    operation = pyproj.Transformer.from_crs(SOURCE, target, always_xy=True)
    old[:, 0], old[:, 1] = operation.transform(old[:, 0], old[:, 1])
    old, new = (np.unique(np.nan_to_num(vertices), axis=0) for vertices in (old, new))
    return old.shape == new.shape and np.allclose(old, new, rtol=0, atol=tolerance)


def unwarned_losses(layers, with_m, path, report):
    """List what did not arrive in an output although no warning names it."""
    warned = [found for found in report.diagnostics if found["level"] == "warning"]
    said = "\n".join(f"{found['message']} [{found['code']}]" for found in warned)
    arrived, losses = read_output(path), []
    for layer, given in layers.items():
        if not any(nr in arrived for nr in given["nr"]):
            losses += [] if f"'{layer}'" in said else [f"the layer {layer}"]
            continue
        if "domain" not in said:
            losses.append(f"the domain of {layer}")
        keeps_old_points = path.suffix in (".parquet", ".arrow") and report.max_edge_gap_m is None
        if layer in with_m and not keeps_old_points and " M " not in said:
            losses.append(f"the M of {layer}")
        for row in given.to_dict("records"):
            losses += losses_of_row(row, arrived.get(row["nr"]), path.suffix, said)
    return losses


def losses_of_row(given, found, suffix, said):
    nr, shape = given["nr"], given["geometry"]
    may_be_rejected = shape.geom_type != "Point" and "[shapes_not_converted]" in said
    if found is None:
        return [] if may_be_rejected else [nr]
    if suffix == ".dxf":
        return []
    losses = [
        f"{name} of {nr}: {given[name]!r} became {found.get(name)!r}"
        for name in _VALUES
        if not is_same_value(given[name], found.get(name), name) and f"'{name}':" not in said
    ]
    if found["geometry"] is None and may_be_rejected:
        return losses
    if not is_same_shape(shape, found["geometry"], suffix in (".kml", ".geojson")):
        losses.append(f"{nr}: {shape} became {found['geometry']}")
    return losses


def trial(seed, folder):
    """Convert one random file into each format, and as a whole. List what was lost in silence."""
    input = folder / "in.gpkg"
    with_m = make_file(seed, input)
    layers, losses = read_layers(input), []
    first = next(iter(layers))
    runs = [("gpkg", {"all_layers": True}), *((output, {}) for output in OUTPUTS)]
    while runs:
        output, options = runs.pop()
        path = folder / f"out.{output}"
        label = "nr" if output in ("kml", "dxf") else None
        try:
            report = soldner.convert_file(
                input, path, target=TARGET, label=label, overwrite=True, **options
            )
        except soldner.SoldnerError as error:
            if error.code == "ambiguous_layer" and not options:
                runs.append((output, {"layer": first}))
            elif error.code not in _REFUSALS:
                losses.append(f"{output}: {error}")
            continue
        expected = {first: layers[first]} if "layer" in options else layers
        losses += [f"{output}: {loss}" for loss in unwarned_losses(expected, with_m, path, report)]
    return losses


if __name__ == "__main__":
    failures = 0
    for seed in range(int(sys.argv[1])):
        with tempfile.TemporaryDirectory() as folder:
            for loss in trial(seed, Path(folder)):
                failures += 1
                print(f"seed {seed}, {loss}")
    sys.exit(f"{failures} parts were lost without a warning" if failures else 0)
