"""What a spreadsheet would round, blow up or run."""

import zipfile

import openpyxl
import pytest

import soldner
from support import converted, first_point, rauenberg, write


def test_an_angle_kept_as_a_time_keeps_more_than_milliseconds():
    lat, lon = 52 + 27 / 60 + 12.0204 / 3600, 13 + 22 / 60 + 4.9304 / 3600
    book = openpyxl.Workbook()
    book.active.append(["lat", "lon"])
    book.active.append([lat / 24, lon / 24])
    for cell in book.active[2]:
        cell.number_format = "[h]:mm:ss.000"
    book.save("in.xlsx")
    expected = pytest.approx(soldner.forward(lat, lon, 18), abs=1e-4)
    assert first_point(converted("in.xlsx", target=18)[0]) == expected


def test_an_ods_sheet_that_repeats_one_cell_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("soldner.formats.limits.WORKBOOK_CELLS", 99)
    cell = (
        '<table:table-cell table:number-columns-repeated="10" office:value-type="float" '
        'office:value="1"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="10">{cell}</table:table-row>'
    with zipfile.ZipFile("in.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="a">{row}</table:table>')
    with pytest.raises(soldner.InputError) as refusal:
        converted("in.ods", target=18)
    assert refusal.value.code == "over_limit"


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-A1", "+1+2"])
def test_a_formula_in_a_csv_output_draws_a_warning(name):
    report = soldner.convert_file(write("in.parquet", rauenberg(name=[name])), "out.csv", target=18)
    assert "spreadsheet_formula" in [found["code"] for found in report.diagnostics]
