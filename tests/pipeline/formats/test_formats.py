"""Workbooks, Arrow, text output and GeoJSON."""

import datetime
import json
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pyproj
import pytest
from polars.testing import assert_frame_equal

import soldner
from soldner.formats import limits
from soldner.formats.catalogue import lazy_batches
from support import (
    RAUENBERG,
    RAUENBERG_LOEWE,
    catalogue,
    converted,
    first_point,
    old_workbook,
    rauenberg,
    workbook,
    write,
)

ROWS = [
    ["Verzeichnis"],
    [],
    ["Nr", "Höhe", "Blatt", "Breite", "Länge"],
    ["09123", 61.5, 7, *RAUENBERG],
    [],
    [2, None, 8, "52°27'12,021\"", RAUENBERG[1]],
]


@pytest.mark.parametrize(("make", "name"), [(workbook, "in.xlsx"), (old_workbook, "in.XLS")])
def test_a_workbook_with_titles_and_mixed_cells_keeps_every_digit(make, name):
    result, _ = converted(make(name, Hinweise=[["nichts"]], Leer=[], Punkte=ROWS), target=18)
    assert result["Nr", "Höhe", "Blatt"].rows() == [("09123", 61.5, 7), ("2", None, 8)]
    assert result["northing", "easting"].rows() == [pytest.approx(RAUENBERG_LOEWE, abs=1e-7)] * 2


def test_numeric_cells_beside_complements_with_a_decimal_comma():
    rows = [["x", "y"], [12.345, "x982383,399"], ["x9876,55", 1500.25]]
    result, _ = converted(workbook("in.xlsx", a=rows), source=18, target="geographic")
    expected = [soldner.inverse(12.345, -17616.601, 18), soldner.inverse(-123.45, 1500.25, 18)]
    assert result["lat", "lon"].rows() == expected


def test_a_rejected_cell_is_reported_by_its_row_in_the_sheet():
    _, report = converted(
        workbook("in.xlsx", a=[[], [], [None, "lat", "lon"], [None, 52, 13], [], [None, "?", 13]]),
        target=18,
    )
    assert [row["line"] for row in report.rejected_rows] == [6]


def test_two_sheets_of_points_need_a_choice():
    workbook("in.xlsx", alt=ROWS, neu=ROWS[:4])
    with pytest.raises(soldner.InputError, match=r"alt, neu.*sheet="):
        converted("in.xlsx", target=18)
    assert (
        converted("in.xlsx", target=18, sheet="Neu")[1].rows
        == converted("in.xlsx", target=18, sheet=2)[1].rows
        == 1
    )


def test_a_damaged_or_oversized_workbook_is_refused(monkeypatch):
    whole = Path(workbook("in.xlsx", a=ROWS)).read_bytes()
    with pytest.raises(soldner.InputError, match=r"cannot read the workbook cut\.xlsx"):
        converted(write("cut.xlsx", whole[:-100]), target=18)
    book = openpyxl.load_workbook("in.xlsx")
    book.active["ZZ1000000"] = 1
    book.save("sparse.xlsx")
    with pytest.raises(soldner.InputError, match="1,000,000 rows by 702 columns"):
        converted("sparse.xlsx", target=18)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1_000_000)
    with zipfile.ZipFile("in.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(1_000_000))
    with pytest.raises(soldner.InputError, match="unpacks to"):
        converted("in.xlsx", target=18)


def test_text_in_a_written_workbook_stays_text():
    texts = {
        "a": "=1+1",
        "b": "09123",
        "c": "{=SUM(A1)}",
        "d": "<r>x</r>",
        "=e": "https://example.invalid",
    }
    frame = rauenberg(
        **{k: [v] for k, v in texts.items()}, big=[2**60], day=[datetime.date(2020, 1, 2)]
    )
    soldner.convert_file(write("in.parquet", frame), "out.xlsx", target=18)
    header, row = openpyxl.load_workbook("out.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in row[2:8]] == [
        (t, "s") for t in [*texts.values(), str(2**60)]
    ]
    assert {cell.data_type for cell in header} == {"s"}
    assert [cell.value for cell in row[8:11]] == [
        datetime.datetime(2020, 1, 2),
        3891.3969,
        -17616.6013,
    ]


def test_more_than_a_sheet_holds_is_refused():
    with pytest.raises(soldner.OutputError, match="1,048,575 rows"):
        soldner.convert_file(write("in.parquet", catalogue(1_048_576)), "out.xlsx")
    with pytest.raises(soldner.OutputError, match="row 1, column 'note'"):
        soldner.convert_file(
            write("in.parquet", rauenberg(note=["x" * 40_000])), "out.xlsx", target=18
        )
    assert not Path("out.xlsx").exists()


def test_arrow_in_and_out_with_its_metadata():
    frame = catalogue(100)
    frame.write_ipc("file.arrow")
    frame.write_ipc_stream("stream.arrows")
    for name in ("file.arrow", "stream.arrows"):
        soldner.convert_file(name, "out.feather", overwrite=True)
        assert_frame_equal(
            pl.DataFrame(pa.ipc.open_file("out.feather").read_all()), soldner.convert(frame)
        )
    back, _ = converted("out.feather", target="geographic")
    assert (back["lon"] - frame["lon"]).abs().max() < 1e-12


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--to geographic", "52.453339167,13.368035556"),
        ("--to geographic --angles dms --ferro", '"52°27\'12.021000""N","31°02\'04.928000""E"'),
        ("--to geographic --angles packed", "52.2712021000,13.2204928000"),
        ("--to geographic --angles gon", "58.281487963,14.853372840"),
        ("--to 18 --factors", "3891.3969,-17616.6013,ok,prussia-18,-0.205483853,1.000003808773"),
    ],
)
def test_text_has_fixed_decimals(cli, options, expected):
    write("in.csv", "x,y\n{},{}\n".format(*RAUENBERG_LOEWE))
    assert f",{expected}" in cli(f"convert in.csv - --from 18 {options}").out


def test_a_long_unit_gets_more_decimals_and_zero_has_no_sign(cli):
    write("in.csv", "lat,lon,system\n25.5,88.5,ESRI:102934\n0,-1e-12,ESRI:54028\n,,18\n")
    lines = cli("convert in.csv -").out.splitlines()[1:]
    assert [line.split(",")[3:5] for line in lines] == [["0.000000"] * 2, ["0.0000"] * 2, ["", ""]]


def test_csv_holds_columns_of_any_type():
    frame = rauenberg(a=[[1, 2]], b=[b"\x01"], c=[{"k": "v"}], d=[datetime.timedelta(1)])
    soldner.convert_file(write("in.parquet", frame), "out.tsv", target=18)
    assert pl.read_csv("out.tsv", separator="\t", infer_schema=False).row(0)[2:6] == (
        "[1,2]",
        "01",
        '{"k":"v"}',
        "P1D",
    )


def test_a_column_that_cannot_be_carried_is_named():
    with pytest.raises(soldner.OutputError, match="column 'scans'"):
        soldner.convert_file(write("in.parquet", rauenberg(scans=[[b"1"]])), "out.csv", target=18)


def test_geojson_is_in_wgs84():
    frame = pl.concat([rauenberg(name=['"a"\n']), rauenberg(name=["b"]).with_columns(lat=99.0)])
    report = soldner.convert_file(write("in.parquet", frame), "out.geojson", target=18)
    good, bad = json.loads(Path("out.geojson").read_text("utf-8"))["features"]
    expected = pyproj.Transformer.from_crs(4314, 4326).transform(*RAUENBERG)
    assert good["geometry"]["coordinates"] == pytest.approx(expected[::-1], abs=1e-9)
    assert (good["properties"]["name"], good["properties"]["northing"], bad["geometry"]) == (
        '"a"\n',
        3891.3969,
        None,
    )
    assert "WGS 84" in report.datum_operations[0]["name"]
    with pytest.raises(soldner.UsageError, match="ballpark"):
        soldner.convert_file(
            "in.parquet", "no.geojson", target="+proj=cass +lat_0=52 +lon_0=13 +ellps=bessel"
        )


def test_notation_and_method_are_read_back_from_the_metadata():
    plane = pl.DataFrame({"x": [RAUENBERG_LOEWE[0]], "y": [RAUENBERG_LOEWE[1]]})
    soldner.convert_file(
        write("in.parquet", plane), "old.parquet", 18, "geographic", angles="gon", ferro=True
    )
    assert first_point(converted("old.parquet", target=18)[0]) == pytest.approx(
        RAUENBERG_LOEWE, abs=1e-7
    )
    soldner.convert_file(
        write("far.parquet", rauenberg().with_columns(lon=16.0)),
        "exact.parquet",
        target=18,
        method="exact",
    )
    assert first_point(
        converted("exact.parquet", target="geographic")[0], "lat", "lon"
    ) == pytest.approx((RAUENBERG[0], 16), abs=1e-12)


def test_a_source_hands_over_no_more_rows_than_polars_asks_for():
    rows = pl.DataFrame({"id": range(250_001)})
    sizes = []
    frame = lazy_batches(lambda: iter([rows]), rows.schema).map_batches(
        lambda batch: sizes.append(len(batch)) or batch, streamable=True
    )
    assert frame.collect(engine="streaming").equals(rows)
    assert max(sizes) <= 100_000
