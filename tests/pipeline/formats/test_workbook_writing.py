"""A written workbook holds the same values for every program that reads it."""

import csv
import datetime
import io
import random
import shutil
import subprocess
import zipfile
import zoneinfo
from decimal import Decimal
from pathlib import Path

import fastexcel
import openpyxl
import polars as pl
import pytest
from openpyxl.utils import get_column_letter

import soldner
from support import rauenberg, write

TEXTS = [
    *("=1+1", "{=SUM(A1)}", "+1", "'a", "007", "1e5", "TRUE", "2020-01-02", "https://a.invalid"),
    *("<r>x</r>", "a & b", "&amp;", "]]>", '"', " both ends ", "a\tb", "a\nb", "Müggel 𝔸"),
    *("_x0041_", "_x005F_x0041_", "_x0041_x0042_", " _X000d_ <&> ", "_x1_", "a_x", "$1"),
]
CONTROLS = ["a\x01b", "\x1f", "_x0041\x02", "\x0b_x0041_"]


def written(**columns):
    """Convert a list with these attributes, which begin in column C."""
    attributes = pl.DataFrame(columns)
    frame = pl.concat([rauenberg()] * len(attributes)).hstack(attributes)
    soldner.convert_file(write("in.parquet", frame), "out.xlsx", target=18)
    return "out.xlsx"


def by_openpyxl(name):
    return [cell.value for cell in openpyxl.load_workbook(name).active["C"][1:]]


def by_fastexcel(name):
    sheet = fastexcel.read_excel(name).load_sheet(0, dtypes="string")
    return sheet.to_polars().to_series(2).to_list()


def test_text_is_read_back_unchanged():
    draw = random.Random(1)
    pieces = [
        "_",
        "x",
        "_x",
        "0041",
        "005F",
        "<",
        ">",
        "&",
        " ",
        "\r",
        "\n",
        "\t",
        "=",
        "ä",
        "#13;",
    ]
    texts = TEXTS + ["".join(draw.choices(pieces, k=draw.randint(1, 9))) for _ in range(500)]
    name = written(text=texts)
    assert by_openpyxl(name) == by_fastexcel(name) == texts


def test_characters_that_xml_lacks_are_escaped():
    texts = [*CONTROLS, *(f"a{chr(code)}b" for code in range(32))]
    name = written(text=[*texts, "\uffff"])
    assert by_fastexcel(name)[:-1] == texts
    assert by_openpyxl(name)[0] == "a_x0001_b"  # openpyxl undoes no escapes, not even Excel's


BERLIN = zoneinfo.ZoneInfo("Europe/Berlin")
NOON = datetime.datetime(2020, 1, 2, 12, 0, 1)


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([True, False], None, [True, False]),
        ([0.1 + 0.2, 1e300, -5e-324, 2.0], None, [0.1 + 0.2, 1e300, -5e-324, 2]),
        ([float("nan"), float("inf"), float("-inf")], None, ["nan", "inf", "-inf"]),
        ([0.1], pl.Float32, [0.10000000149011612]),
        ([0, 1 - 10**15, 10**15, -(2**63)], None, [0, 1 - 10**15, str(10**15), str(-(2**63))]),
        ([2**64 - 1], pl.UInt64, [str(2**64 - 1)]),
        ([Decimal("-0.05"), Decimal(10**13)], pl.Decimal(20, 2), [-0.05, "10000000000000.00"]),
        (
            [datetime.date(1900, 12, 31), datetime.date(1901, 1, 1)],
            None,
            ["1900-12-31", datetime.datetime(1901, 1, 1)],
        ),
        (
            [NOON.replace(microsecond=7000), NOON.replace(microsecond=70), NOON.replace(year=1879)],
            None,
            [NOON.replace(microsecond=7000), "2020-01-02 12:00:01.000070", "1879-01-02 12:00:01"],
        ),
        ([10**18 + 1], pl.Datetime("ns"), ["2001-09-09 01:46:40.000000001"]),
        (
            [NOON.replace(tzinfo=BERLIN), NOON.replace(year=1879, tzinfo=BERLIN)],
            pl.Datetime("us", "Europe/Berlin"),
            ["2020-01-02 12:00:01+01:00", "1879-01-02 12:00:01+00:53:28"],
        ),
        ([datetime.time(10), datetime.time(1, 2, 3, 4000)], None, ["10:00:00", "01:02:03.004000"]),
        (["<a>"], pl.Categorical, ["<a>"]),
        ([[1, 2]], None, ["[1,2]"]),
        ([None], pl.Null, [None]),
    ],
)
def test_a_value_is_a_number_or_date_only_if_a_sheet_holds_it_exactly(values, dtype, expected):
    read = by_openpyxl(written(value=pl.Series([*values, None], dtype=dtype)))
    assert [(type(value), value) for value in read] == [(type(v), v) for v in [*expected, None]]


def test_rows_and_columns_keep_their_places_across_slices(monkeypatch):
    monkeypatch.setattr("soldner.formats.workbook.writer._SLICE_BYTES", 10_000)
    columns = {f"^{place}.*$": [place * 100 + row for row in range(20)] for place in range(60)}
    sheet = openpyxl.load_workbook(written(**columns), read_only=True).active
    header, *rows = sheet.values
    sheet.parent.close()
    assert sheet.calculate_dimension() == f"A1:{get_column_letter(len(header))}21"
    assert header[2:62] == tuple(columns)
    assert [row[2:62] for row in rows] == list(zip(*columns.values(), strict=True))


def test_a_small_workbook_is_no_zip64_archive():
    with zipfile.ZipFile(written(a=[1])) as archive:
        assert {member.extract_version for member in archive.infolist()} == {20}


def test_too_long_text_is_named_and_leaves_no_file_open(monkeypatch):
    monkeypatch.setattr("soldner.formats.workbook.writer._SLICE_BYTES", 1)
    opened, real_open = [], io.open

    def watched_open(*arguments, **settings):
        opened.append(real_open(*arguments, **settings))
        return opened[-1]

    monkeypatch.setattr(io, "open", watched_open)
    with pytest.raises(soldner.OutputError, match="row 3, column 'b': 32,768 characters"):
        written(a=["ä" * 32_767, "", "", "x" * 40_000], b=["", "", "x" * 32_768, ""])
    assert any(str(file.name).endswith("sheet") for file in opened)
    assert all(file.closed for file in opened)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_the_same():
    texts = TEXTS + CONTROLS
    same = {"id": 2**60, "day": NOON.date(), "time": NOON, "number": -1.25, "flag": True}
    name = written(text=texts, **{key: [value] * len(texts) for key, value in same.items()})
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    as_utf8 = "csv:Text - txt - csv (StarCalc):44,34,76"
    command = ["soffice", profile, "--headless", "--convert-to", as_utf8, name]
    subprocess.run(command, check=True, capture_output=True)
    with open("out.csv", encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    shown = [str(2**60), "2020-01-02", "2020-01-02 12:00:01", "-1.25", "TRUE"]
    assert [row[2:8] for row in rows] == [[text, *shown] for text in texts]
