"""The parts of a Shapefile that we write ourselves, beside what GDAL writes for the same rows."""

import datetime
import struct
from pathlib import Path

import numpy as np
import polars as pl
import pyogrio
import pytest
import shapely

import soldner
from soldner.formats.gis import shapefile_writer
from soldner.formats.gis.dbase_writer import Table
from soldner.formats.gis.shp_points import write_points
from support import refused, warnings_of

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}


def by_gdal(path, rows, wkb, geometry_type="Point"):
    table = rows.with_columns(shape=wkb).to_arrow(compat_level=pl.CompatLevel.oldest())
    geometry = {"geometry_name": "shape", "geometry_type": geometry_type, "crs": "EPSG:3068"}
    pyogrio.write_arrow(table, path, **geometry)


def sizes_in(path):
    """Give each field's kind, width and decimals, by its name."""
    table = Path(path).with_suffix(".dbf").read_bytes()
    (end,) = struct.unpack_from("<H", table, 8)
    fields = struct.iter_unpack("11sc4xBB14x", table[32 : end - 1])
    return {name.rstrip(b"\0").decode(): (kind.decode(), *size) for name, kind, *size in fields}


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(("rows", "nulls"), [(0, 0), (1, 0), (50, 0), (50, 0.5), (4, 1)])
def test_points_are_byte_for_byte_those_of_gdal(axes, rows, nulls):
    chance = np.random.default_rng(rows)
    points = shapely.points(chance.uniform(-1e6, 1e6, (rows, axes)))
    points[chance.random(rows) < nulls] = None
    wkb = pl.Series(shapely.to_wkb(points, flavor="iso").tolist(), dtype=pl.Binary)
    by_gdal("gdal.shp", pl.DataFrame({"nr": np.arange(rows)}), wkb, "Point" + " Z" * (axes == 3))
    write_points([wkb[:7], wkb[:0], wkb[7:]], Path("ours.shp"), has_z=axes == 3)
    for suffix in (".shp", ".shx"):
        assert Path(f"ours{suffix}").read_bytes() == Path(f"gdal{suffix}").read_bytes()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, of what it cuts
@pytest.mark.parametrize("seed", range(3))
def test_values_are_read_as_those_that_gdal_wrote(seed):
    chance, count = np.random.default_rng(seed), 400
    floats = chance.uniform(-10, 10, count) * 10.0 ** chance.integers(-20, 21, count)
    texts = ["", "007", "Łąka 😀", "a" + "ä" * 200]
    days = [datetime.date(1897, 5, 1), datetime.date(9999, 12, 31)]
    rows = pl.DataFrame(
        {
            "float": floats,
            "single": floats.astype("f4"),
            "round": floats.round(2),
            "whole": chance.integers(-(10**16), 10**17, count)
            // 10 ** chance.integers(0, 17, count),
            "text": pl.Series(texts).gather(chance.integers(0, 4, count)),
            "truth": chance.random(count) < 0.5,
            "day": pl.Series(days).gather(chance.integers(0, 2, count)),
        }
    ).select(pl.when(pl.Series(chance.random(count) < 0.9)).then(pl.all()).name.keep())
    rows = rows.sort(pl.col("float").abs())  # so that later batches need wider fields
    by_gdal("in.shp", rows, pl.lit(shapely.Point(0, 0).wkb))
    expected = pl.DataFrame(pyogrio.read_arrow("in.shp", read_geometry=False)[1])

    table = Table(rows.schema, {}, Path())
    for batch in rows.iter_slices(150):
        table.add(batch)
    table.write(Path("in.dbf"))
    found = pl.DataFrame(pyogrio.read_arrow("in.shp", read_geometry=False)[1])
    assert found.rows() == expected.rows()
    assert table.size == Path("in.dbf").stat().st_size


def write_list(**columns):
    pl.DataFrame({"northing": 13000.25, "easting": 22000.0, **columns}).write_parquet("in.parquet")


def test_fields_are_as_wide_as_their_values_but_leave_room_for_decimals():
    write_list(name=["Süd", "A"], nr=[-12, 7], area=[1250.0, 0.125], blank=[None, None])
    soldner.convert_file("in.parquet", "out.shp", **BERLIN)
    sizes = sizes_in("out.shp")
    assert [sizes[name] for name in ("name", "nr", "area", "blank", "conversion", "system")] == [
        ("C", 4, 0),
        ("N", 3, 0),
        ("N", 24, 15),
        ("C", 1, 0),
        ("C", 2, 0),
        ("C", 10, 0),
    ]


@pytest.mark.parametrize("shape", [shapely.Point(22000, 13000), shapely.box(0, 0, 9, 9)])
def test_a_shapefile_keeps_its_widths_and_so_its_types(shape):
    rows = pl.DataFrame({"name": "A", "small": pl.Series([1], dtype=pl.Int32), "large": 2})
    by_gdal("in.shp", rows, pl.lit(shape.wkb), shape.geom_type)
    assert warnings_of("in.shp", "out.shp", target="EPSG:25833") == []
    assert sizes_in("in.shp").items() <= sizes_in("out.shp").items()
    assert pl.DataFrame(
        pyogrio.read_arrow("out.shp", columns=rows.columns, read_geometry=False)[1]
    ).equals(rows)


def test_the_numbers_of_mif_have_no_width():
    by_gdal("in.mif", pl.DataFrame({"nr": [12]}), pl.lit(shapely.Point(22000, 13000).wkb))
    soldner.convert_file("in.mif", "out.shp", ignore_crs=True, **BERLIN)
    assert sizes_in("out.shp")["nr"] == ("N", 2, 0)


def test_what_outgrows_the_format_is_refused(monkeypatch):
    write_list(**{f"c{k}": "a" * 254 for k in range(260)})
    with refused("cannot_write", "too much text"):
        soldner.convert_file("in.parquet", "out.shp", **BERLIN)

    write_list(**{f"c{k}": "a" for k in range(260)})
    assert "gdal_warning" in warnings_of("in.parquet", "many.shp", **BERLIN)

    monkeypatch.setattr(shapefile_writer, "_MOST_BYTES", 5000)
    with refused("cannot_write", "2 GB"):
        soldner.convert_file("in.parquet", "out.shp", **BERLIN)
    assert not list(Path().glob("out.*"))
