import re

import polars as pl
import pyproj
import pytest
from polars.testing import assert_frame_equal

import soldner
from soldner.formats import limits
from soldner.plan import number_format
from soldner.storage import encoding
from support import RAUENBERG_LOEWE, catalogue, converted, first_point, reference, write

CLEAN = """\
id,name,lat,lon
09123,Rauenberg,52.453339166666666,13.368035555555556
2,Götzer Berg,52.43725961111111,12.728829722222223
"""
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("lat;lon", "BREITE;Länge")
FORMS = {
    "plain": CLEAN.encode(),
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": GERMAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.strip().encode(),
    "titles and blanks": (
        "Verzeichnis, Blatt 3\nStand;1892;2\n\n" + GERMAN.replace("\n2", "\n  \n;;;\n2") + "\n\n"
    ).encode(),
    "units": CLEAN.replace("lon\n", "lon\n,-,[°],deg\n").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "last delimiter": CLEAN.replace("\n", ",\n").encode(),
    "last delimiter in the data": CLEAN.replace("6\n", "6,\n").replace("3\n", "3,\n").encode(),
    "Excel's hint": ("sep=;\n" + GERMAN).encode(),
    "whitespace": CLEAN.replace(",", "   ").replace("Götzer Berg", '"Götzer Berg"').encode(),
    "no header": CLEAN.partition("\n")[2].encode(),
    "no header, blanks and commas": GERMAN.partition("\n")[2]
    .replace("Götzer Berg", '"Götzer Berg"')
    .replace(";", " ")
    .encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_what_a_clean_one_gives(form):
    result, _ = converted(write("in.txt", FORMS[form]), target=18)
    assert result.width == 8
    assert [row[:2] for row in result.rows()] == [("09123", "Rauenberg"), ("2", "Götzer Berg")]
    expected = soldner.convert(pl.read_csv(CLEAN.encode()), target=18)
    assert_frame_equal(
        result["northing", "easting"], expected["northing", "easting"], check_exact=True
    )


def test_the_summary_says_what_was_guessed_and_options_override_it():
    write("in.csv", "Titel\n" + GERMAN, "cp1252")
    notes = " ".join(converted("in.csv", target=18)[1].notes)
    for phrase in ("cp1252", "semicolon", "skipped 1 row", "'BREITE' as latitude"):
        assert phrase in notes
    result, report = converted(
        "in.csv",
        target=18,
        encoding="cp437",
        delimiter=";",
        header=False,
        skip_rows=2,
        columns=(3, 4),
    )
    assert result["column_2"].to_list() == ["Rauenberg", "G÷tzer Berg"]
    assert not any("guessed" in note for note in report.notes)


def test_other_columns_stay_exactly_as_typed():
    result, _ = converted(
        write("in.csv", 'a,b,c,d,lat,lon\n007,1e5, NA ,"x ""y""\nz",52,13\n'), target=18
    )
    assert result.row(0)[:4] == ("007", "1e5", " NA ", 'x "y"\nz')


def test_a_ragged_row_is_rejected_in_place_and_loses_nothing():
    text = (
        'id,lat,lon,note\n1,52.1,13.1,"a\nb"\n\n2,52,2,13.2,c\n52.3,13.3,d\n4,52.4,13.4,e\n'
        "5,52,13.5,13.5,\n6,52.6,13.6,f\n7,52.7,13.7,g\n"
    )
    result, report = converted(write("in.csv", text), target=18)
    assert result["northing"].is_not_null().to_list() == [
        True,
        False,
        False,
        True,
        False,
        True,
        True,
    ]
    assert result["note"].to_list()[:4] == ["a\nb", "13.2,c", None, "e"]
    assert re.findall("line ([0-9]+)", report.warnings[0]) == ["5", "6", "8"]


def test_rows_and_lines_survive_the_seams_between_chunks():
    frame = catalogue(150_000).with_columns(name=pl.lit("Göt\r\nzer"))
    frame.write_csv("in.csv", line_terminator="\r\n")
    with open("in.csv", "a") as file:
        file.write("ragged\n")
        assert file.tell() > 2 * encoding.CHUNK_BYTES
    result, report = converted("in.csv")
    assert_frame_equal(
        result["northing", "name"][:-1],
        soldner.convert(frame)["northing", "name"],
        check_exact=True,
    )
    assert report.rejected_rows[0]["line"] == 300_002


def test_an_old_list_with_split_ferro_angles():
    text = (
        "Punkt;Breite Grad;Breite Min;Breite Sek;L°;L';L''\nRauenberg;52;27;12,021;31;02;04,928\n"
    )
    for options in ({}, {"columns": "2+3+4,5+6+7"}):
        result, _ = converted(write("in.csv", text), target=18, ferro=True, **options)
        assert first_point(result) == pytest.approx(RAUENBERG_LOEWE, abs=1e-7)


def test_bare_x_and_y_with_a_complement():
    result, report = converted(
        write("in.csv", "Nr;y;x\n1;x982383,399;+3 891,397\n"), source=18, target="geographic"
    )
    assert first_point(result, "lat", "lon") == soldner.inverse(3891.397, -17616.601, 18)
    assert any("'x' as north and 'y' as east, as in the book" in note for note in report.notes)


def test_decimal_degrees_that_look_packed():
    frame = catalogue(20)
    packed = frame.with_columns(number_format.in_angle_unit(pl.col("lat", "lon"), "packed"))
    assert "angles='packed'" in converted(write("in.csv", packed.write_csv()))[1].warnings[0]
    result, report = converted(write("in.parquet", packed), angles="packed")
    assert report.warnings == converted(write("in.parquet", frame))[1].warnings == []
    assert (result["northing"] - soldner.convert(frame)["northing"]).abs().max() < 1e-4


@pytest.mark.parametrize("names", ["AB", "12"])
def test_a_totals_row_is_no_point(names):
    text = "id,x,y\n{},1000.5,2000.5\n{},3000.5,-500.5\nSumme,4001.0,1500.0\n".format(*names)
    result, report = converted(write("in.csv", text), source=18, target="geographic")
    assert result["conversion_status"].to_list() == ["ok", "ok", "bad_coordinate"]
    assert "totals" in report.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"", {}, "is empty"),
        (b"\x1f\x8b\x08", {}, "unpack it"),
        (CLEAN.encode() + "3,Müller,52,13\n".encode("cp1252"), {}, "line 4.*0xfc.*encoding="),
        (b"lat,Breite,lon\n52,52,13\n", {}, "lat, Breite can each hold.*columns="),
        (b"lat,lon,lat\n52,13,53\n", {}, "can each hold.*columns="),
        (b"Breite [gon],L [gon]\n58,14\n", {}, "angles='gon'"),
        ("Breite,Länge (Ferro)\n52,31\n".encode(), {}, "ferro=True"),
        (b"x,y\n1.5,2.5\n", {}, "source=SYSTEM"),
        (b"52.1,13.1,44.5\n52.2,13.2,45.5\n", {}, "no header.*columns="),
        (b"1,1000.5,2000.5\n", {"source": 19}, "no header.*columns="),
        (b"x;y\n12.345;-3.456\n", {"source": 19}, "'12.345'.*decimal="),
        (
            b"lat,lon\n52,13\n52," + b"1" * limits.LINE_BYTES + b"\n52,13\n",
            {},
            "line 3: longer than the limit",
        ),
        (b"x" * 9_000_000, {}, "line 1: longer than the limit"),
        (b"lat,lon" + b",c" * limits.COLUMNS + b"\n", {}, "4,098 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_too_large_is_refused(content, options, message):
    with pytest.raises(soldner.InputError, match=f"in.csv.*{message}"):
        converted(write("in.csv", content), target=18, **options)


def test_the_new_zealand_marks_as_they_are():
    path, cassini = reference("real/nz-marks.csv"), "+proj=cass +lat_0=-41 +lon_0=175 +ellps=GRS80"
    result, report = converted(path, target=cassini, max_distance=float("inf"))
    assert (report.rows, report.rejected) == (260, 0)
    assert_frame_equal(result[:, :10], pl.read_csv(path, infer_schema=False))
    east, north = pyproj.Proj(cassini)(*result["Longitude", "Latitude"].cast(pl.Float64))
    assert (
        max((result["northing"] - north).abs().max(), (result["easting"] - east).abs().max()) < 1e-6
    )


@pytest.mark.parametrize("columns", [None, "4,3"])
def test_the_westphalian_marks_as_they_are(columns):
    result, report = converted(
        reference("real/nrw-marks.csv"), source="EPSG:4647", target="nearest", columns=columns
    )
    assert report.by_system == {"prussia-31": {"ok": 12}}
    place = pyproj.Transformer.from_crs(4647, 4314).transform(32476176.928, 5816575.451)
    assert first_point(result) == pytest.approx(soldner.forward(*place, 31), abs=1e-3)


@pytest.mark.parametrize("others", [3, 15])
@pytest.mark.parametrize("grouped", ["7 624.04", "17 624.04", "-7 624.04"])
def test_thousands_in_aligned_text_stay_with_their_number(grouped, others):
    rows = [("Name", "Hochwert", "Rechtswert"), ("Birch", grouped, "25100.45")]
    rows += [("Alder", "-21500.12", "25100.45")] * others
    text = "".join(f"{name:<12}{north:>10}{east:>12}\n" for name, north, east in rows)
    result, _ = converted(write("in.txt", text), source=18, target=18)
    right = float(grouped.replace(" ", ""))
    assert result["Name", "northing"].row(0) == ("Birch", pytest.approx(right, abs=1e-6))
