"""Send tables of awkward values through each pair of GIS formats.

`python tests/awkward_values.py 20` tries so many tables. The outputs are read without GDAL, and a
value that differs must be in a column that a warning names.
"""

import contextlib
import datetime
import itertools
import json
import math
import random
import sqlite3
import struct
import sys
import tempfile
import zoneinfo
from pathlib import Path
from xml.etree import ElementTree

import ezdxf
import polars as pl
from ezdxf.tools.text import caret_decode

import soldner

FORMATS = ("gpkg", "shp", "fgb", "kml", "geojson", "dxf")
ROWS = 4
_TIMES = [
    datetime.datetime(2020, 7, 1, 12),
    datetime.datetime(1897, 1, 2, 3, 4, 5, 120000),
    datetime.datetime(1999, 12, 31, 23, 59, 59, 999600),
    datetime.datetime(2021, 3, 4, 5, 6, 7, 123456),
]
_BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
_POOLS = [
    (pl.String, ["007", "1e5", "1.50", "-0", "true", "null", "NaN"]),
    (pl.String, ["1234/05/06", "2020-02-30", "12:30:05", "2020-01-02T03:04:05Z", "1897"]),
    (pl.String, ["Łąka 😀", "<a>&amp;]]>", '"q"\\', "a\r\nb\tc", '{"a": 1}', "[1]"]),
    (pl.String, ["", " ", " a ", "ä" * 200, "\x01", "a\0b", "plain", "plain"]),
    (pl.Int64, [0, -1, 2**31, 2**53 + 1, -(2**62), 2**63 - 1]),
    (pl.Int16, [0, -32768, 7]),
    (pl.Float64, [0.1, 1 / 3, 1e-20, 1e15 + 0.5, -1e22, 1e300, 123456789.12345678, 2.0]),
    (pl.Float64, [math.nan, math.inf, 1.5, 2.5, 3.5]),
    (pl.Boolean, [True, False]),
    (pl.Date, [datetime.date(1, 1, 1), datetime.date(1897, 5, 1), datetime.date(9999, 12, 31)]),
    (pl.Datetime("us"), _TIMES),
    (
        pl.Datetime("us", "Europe/Berlin"),
        [t.replace(tzinfo=_BERLIN) for t in _TIMES if t.year > 1900],
    ),
]
# Formats or GDAL give these a meaning of their own. All fit a Shapefile.
_NAMES = [
    "name",
    "id",
    "fid",
    "geom",
    "timestamp",
    "begin",
    "end",
    "icon",
    "type",
    "folder",
    "Höhe",
    "visibility",
    "extrude",
    "a b",
]


def table(seed):
    chance = random.Random(seed)
    columns = {
        "pt": [f"{k:03}^ %%d ä" for k in range(ROWS)],
        "wkt": ["POINT Z (13.4 52.5 34.25)"] * ROWS,
    }
    for name, (dtype, pool) in zip(chance.sample(_NAMES, len(_POOLS)), _POOLS, strict=True):
        columns[name] = pl.Series(chance.choices([*pool, None], k=ROWS), dtype=dtype)
    return pl.DataFrame(columns)


def read_geopackage(path):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.row_factory = sqlite3.Row
        (geometry,) = database.execute("SELECT column_name FROM gpkg_geometry_columns").fetchone()
        rows = [dict(row) for row in database.execute(f"SELECT * FROM {path.stem}")]
    return rows, [struct.unpack("<d", row[geometry][-8:])[0] for row in rows]


def read_shapefile(path):
    dbf, shp = path.with_suffix(".dbf").read_bytes(), path.read_bytes()
    count, at, _ = struct.unpack_from("<IHH", dbf, 4)
    fields = list(struct.iter_unpack("11sc4xB15x", dbf[32 : at - 1]))
    rows = []
    for _ in range(count):
        at += 1  # the mark of a deleted row
        rows.append({})
        for name, kind, width in fields:
            cell, at = dbf[at : at + width].decode().strip(" "), at + width
            is_null = not cell or (kind != b"C" and cell.strip("*?") in ("", "00000000"))
            rows[-1][name.rstrip(b"\0").decode()] = None if is_null else cell
    size = (len(shp) - 100) // count
    return rows, [struct.unpack_from("<d", shp, 128 + k * size)[0] for k in range(count)]


def read_kml(path):
    placemarks = ElementTree.parse(path).findall(".//{*}Placemark")
    rows = [
        {c.get("name"): c.text or "" for c in p.findall(".//{*}SimpleData")} for p in placemarks
    ]
    return rows, [float(p.findtext(".//{*}coordinates").split(",")[2]) for p in placemarks]


def read_geojson(path):
    features = json.loads(path.read_text("utf-8"))["features"]
    return [f["properties"] for f in features], [f["geometry"]["coordinates"][2] for f in features]


def read_drawing(path):
    drawing = ezdxf.readfile(path)
    labels = [ezdxf.decode_dxf_unicode(caret_decode(e.dxf.text)) for e in drawing.query("TEXT")]
    return [{"pt": text} for text in labels], [e.dxf.location.z for e in drawing.query("POINT")]


def read_flatgeobuf(path):
    """Walk its FlatBuffers, by the format's header.fbs and feature.fbs."""
    data = path.read_bytes()

    def number(layout, at):
        return struct.unpack_from(f"<{layout}", data, at)[0]

    def follow(at):
        return at + number("I", at)

    def slot(table, index):
        vtable = table - number("i", table)
        offset = number("H", vtable + 4 + 2 * index) if 4 + 2 * index < number("H", vtable) else 0
        return table + offset if offset else None

    def text(at):
        return data[at + 4 : at + 4 + number("I", at)].decode()

    listing = follow(slot(follow(12), 7))
    tables = [follow(listing + 4 + 4 * k) for k in range(number("I", listing))]
    columns = [(text(follow(slot(t, 0))), data[slot(t, 1)] if slot(t, 1) else 0) for t in tables]
    rows, heights, start = [], [], 12 + number("I", 8)
    while start < len(data):
        feature = follow(start + 4)
        heights.append(number("d", follow(slot(follow(slot(feature, 0)), 2)) + 4))
        at = follow(slot(feature, 1)) + 4
        end = at + number("I", at - 4)
        rows.append({})
        while at < end:
            name, kind = columns[number("H", at)]
            if kind < 11:
                layout = "bB?hHiIqQfd"[kind]
                rows[-1][name], at = number(layout, at + 2), at + 2 + struct.calcsize(layout)
            else:
                rows[-1][name], at = text(at + 2), at + 6 + number("I", at + 2)
        start += 4 + number("I", start)
    return rows, heights


READERS = dict(
    zip(
        FORMATS,
        (read_geopackage, read_shapefile, read_flatgeobuf, read_kml, read_geojson, read_drawing),
        strict=True,
    )
)


def is_same(given, found):
    """Tell whether a cell, which a format may hold as text, still has the given value."""
    if given is None or found is None or isinstance(given, str):
        return given == found
    if isinstance(given, bool):
        return str(found).lower() in (("1", "true", "t") if given else ("0", "false", "f"))
    if isinstance(given, int):
        return str(given) == str(found)
    if isinstance(given, float):
        return repr(given) == repr(float(found))
    if isinstance(given, datetime.datetime):
        return given == datetime.datetime.fromisoformat(found)
    return given == datetime.datetime.fromisoformat(found).date()


def unwarned_changes(given, path, reports):
    """List the values of an output that differ although no warning names their column."""
    rows, heights = READERS[path.suffix[1:]](path)
    said = [d for report in reports for d in report.diagnostics]
    changes = [f"Z is {heights}"] if heights != [34.25] * ROWS else []
    is_dropped = any(d["code"] == "dxf_drops_columns" for d in said)
    for cells in given.select("pt") if is_dropped else given.drop("wkt"):
        name = "Text" if is_dropped and path.suffix != ".dxf" else cells.name
        is_warned = False
        for found in said:
            is_warned |= found["code"] == "value_changed" and f"{name!r}:" in found["message"]
            _, is_renamed, rest = found["message"].partition(f"{name!r} as '")
            if found["code"] == "field_renamed" and is_renamed:
                name = rest.partition("'")[0]
            _, is_renamed, rest = found["message"].partition(f"{name!r} is kept as '")
            if found["code"] == "column_renamed" and is_renamed:
                name = rest.partition("'")[0]
        for value, row in zip(cells, rows, strict=True):
            if not is_warned and not is_same(value, row.get(name)):
                changes.append(f"{name}: {value!r} became {row.get(name)!r}")
    return changes


def trial(seed, first, folder):
    """Write a table in one format, and that in every format. List what changed in silence."""
    given, options = table(seed), {"target": "EPSG:25833", "overwrite": True}
    given.write_parquet(folder / "given.parquet")
    between = folder / f"middle.{first}"
    label = "pt" if first in ("kml", "dxf") else None
    report = soldner.convert_file(
        folder / "given.parquet", between, "EPSG:4326", label=label, **options
    )
    changes = [f"{first}: {change}" for change in unwarned_changes(given, between, [report])]
    for second in FORMATS:
        last = folder / f"last.{second}"
        label = "pt" if second == "dxf" and first != "dxf" else None
        reports = [report, soldner.convert_file(between, last, label=label, **options)]
        changes += [f"{first} to {second}: {c}" for c in unwarned_changes(given, last, reports)]
    return changes


if __name__ == "__main__":
    failures = 0
    for seed, first in itertools.product(range(int(sys.argv[1])), FORMATS):
        with tempfile.TemporaryDirectory() as folder:
            for change in trial(seed, first, Path(folder)):
                failures += 1
                print(f"seed {seed}, {change}")
    sys.exit(f"{failures} values changed without a warning" if failures else 0)
