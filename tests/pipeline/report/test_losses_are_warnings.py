"""What loses data, or may give a wrong result, fails a strict run until it is allowed."""

import dataclasses
import datetime
import shutil
import zipfile

import geopandas
import openpyxl
import polars as pl
import pytest
import shapely
import xlwt
from fit_lists import fitted

import soldner
from support import ROOT, converted, warning_codes, warnings_of, workbook, write

UTM = "EPSG:25833"
BERLIN = {"source": "EPSG:3068", "target": UTM}
HEADER, POINT = ["id", "north", "east"], ["A", 21_000.5, 24_000.5]
LIST = "id,north,east\nA,21000.5,24000.5\nB,21100.5,24100.5\n"


def refused_until_allowed(code, input, allow=(), **options):
    """Check that a strict run fails for want of that code, and give the warning's message."""
    options |= {"strict": True, "overwrite": True}
    with pytest.raises(soldner.InputError, match=rf"\[{code}\]"):
        soldner.convert_file(input, "strict.parquet", allow=list(allow), **options)
    report = soldner.convert_file(input, "strict.parquet", allow=[code, *allow], **options)
    (message,) = (found["message"] for found in report.diagnostics if found["code"] == code)
    return message


def test_shapes_that_keep_their_old_coordinates():
    table = {"northing": [20_000.0], "easting": [25_000.0]}
    parcel = shapely.box(25_000, 20_000, 25_010, 20_010)
    geopandas.GeoDataFrame(table, geometry=[parcel], crs=3068).to_parquet("in.parquet")
    assert "'geometry'" in refused_until_allowed("shapes_not_converted", "in.parquet", target=UTM)


def test_rows_out_of_reach_for_no_known_cause():
    name = write("in.csv", "id,north,east\nA,7000000.5,7000000.5\nB,7000100.5,7000100.5\n")
    message = refused_until_allowed(
        "source_in_doubt", name, ["too_far"], source=18, target="geographic"
    )
    assert "the first in line 2 (id 'A')" in message


def test_a_fit_whose_plane_distorts():
    shutil.copytree(ROOT / "tests/stored/0.2.0/kenya", ".", dirs_exist_ok=True)
    assert "old_fit_plane" in warnings_of("points.csv", fit="fit.json")


ROUGH = dataclasses.replace(soldner.system("EPSG:3068"), id="rough", approximate=True)


@pytest.mark.parametrize(("source", "target"), [(ROUGH, UTM), ("EPSG:3068", ROUGH)])
def test_an_approximate_system(source, target):
    name = write("in.csv", LIST)
    message = refused_until_allowed("approximate_system", name, source=source, target=target)
    assert "rough is good to metres at best" in message
    with pytest.warns(soldner.SoldnerWarning, match="metres at best"):
        soldner.convert(pl.scan_csv(name), source, target)
    for north, east in [(21_000.5, 24_000.5), ([21_000.5], [24_000.5])]:
        with pytest.warns(soldner.SoldnerWarning, match="metres at best"):
            soldner.transform(north, east, source, target)


def test_a_fit_stands_in_for_an_approximate_system_only_at_its_own_ends():
    name, fit = write("in.csv", "north,east\n20000.5,20000.5\n"), fitted(source=ROUGH)
    assert warnings_of(name, "utm.csv", fit=fit) == []
    assert warnings_of("utm.csv", source=UTM, columns="northing,easting", fit=fit) == []
    beyond = dataclasses.replace(soldner.system(18), id="beyond", approximate=True)
    assert warnings_of(name, fit=fit, target=beyond) == ["approximate_system"]


def test_other_sheets_that_hold_anything():
    workbook("in.xlsx", notes=[["lost in 1931"]], points=[HEADER, POINT], blank=[])
    message = refused_until_allowed("sheet_chosen", "in.xlsx", **BERLIN)
    assert "read the sheet 'points', and left out 'notes'; sheet='points'" in message
    assert warnings_of("in.xlsx", sheet="points", **BERLIN) == []


def test_skipped_rows_do_not_hide_another_sheet_and_an_empty_sheet_is_no_loss():
    workbook("a.xlsx", points=[["title"], HEADER, POINT], notes=[["lost in 1931"]])
    assert warnings_of("a.xlsx", skip_rows=1, **BERLIN) == ["sheet_chosen"]
    workbook("b.xlsx", points=[HEADER, POINT], blank=[], blanks=[[" "]])
    assert warnings_of("b.xlsx", **BERLIN) == []


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=1+2"])
def test_cells_without_a_value(cell):
    """openpyxl stores the first two as errors, and a formula without its result."""
    rows = [[], [], [*HEADER, "height"], [*POINT, 3.5], [*POINT, cell], [cell] * 4]
    workbook("in.xlsx", points=[[None, *row] for row in rows])
    message = refused_until_allowed("error_cells", "in.xlsx", **BERLIN)
    assert "5 cells" in message and "the first in line 5;" in message
    assert pl.read_parquet("strict.parquet")["height"].to_list() == [3.5, None]


def test_an_error_in_an_old_workbook_unless_its_row_is_skipped():
    book = xlwt.Workbook()
    sheet = book.add_sheet("points")
    sheet.row(0).set_cell_error(0, "#REF!")
    for number, row in enumerate([HEADER, POINT], 1):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save("in.xls")
    assert "in line 1;" in refused_until_allowed("error_cells", "in.xls", **BERLIN)
    assert warnings_of("in.xls", skip_rows=1, **BERLIN) == []


@pytest.mark.parametrize(
    ("result", "height"), [("><f>1+2</f><v>3</v>", 3), (' t="str"><f>""</f><v></v>', None)]
)
def test_a_formula_with_its_result_is_a_value(result, height):
    workbook("a.xlsx", points=[[*HEADER, "height"], [*POINT, 987]])
    with zipfile.ZipFile("a.xlsx") as old, zipfile.ZipFile("b.xlsx", "w") as new:
        for member in old.namelist():
            new.writestr(member, old.read(member).replace(b' t="n"><v>987</v>', result.encode()))
    frame, report = converted("b.xlsx", **BERLIN)
    assert (frame["height"][0] or None) == height and not report.warnings


def test_an_error_in_an_open_document_sheet_arrives_as_its_text():
    cell = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'
    error = cell.format(' office:string-value="" calcext:value-type="error"', "#DIV/0!")
    header, point = ("".join(cell.format("", text) for text in row) for row in (HEADER, POINT))
    rows = "".join(
        f"<table:table-row>{cells}</table:table-row>"
        for cells in (header + cell.format("", "height"), point + error)
    )
    with zipfile.ZipFile("in.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert converted("in.ods", **BERLIN)[0]["height"].to_list() == ["#DIV/0!"]


@pytest.mark.parametrize(
    ("top", "line"),
    [
        ("# Z,21001.5,24000.5\n", 1),
        ("Sheet 12\n\nZ 21001.5 -9400.25\n", 3),
        ("// 5 21002.5 24000.5 lost\n", 1),
        ("Z;A;B;C\n21001.5,24000.5\n", 2),
    ],
)
def test_points_above_the_table(top, line):
    name = write("in.csv", top + LIST)
    message = refused_until_allowed("points_skipped", name, **BERLIN)
    assert f"in line {line} (" in message and f"skip_rows={line}" in message
    frame, report = converted(name, skip_rows=line, **BERLIN)
    assert len(frame) == 2 and not report.warnings


def test_points_above_the_table_of_a_sheet():
    workbook("in.xlsx", points=[["List"], [], [21_001.5, 24_000.5], HEADER, POINT])
    assert "in line 3 (" in refused_until_allowed("points_skipped", "in.xlsx", **BERLIN)
    assert warnings_of("in.xlsx", skip_rows=3, **BERLIN) == []


@pytest.mark.parametrize(
    "top", ["Surveyed 1931 1932", "# 12.03.1931 14:30:00", "Sheet 12 of 13, scale 1:2500, v 1.2"]
)
@pytest.mark.parametrize("points", [LIST, LIST.replace(".5", "")])
def test_other_numbers_in_a_title_are_no_point(top, points):
    assert warnings_of(write("in.csv", f"{top}\n{points}"), **BERLIN) == []


WITH_HEIGHTS = "id,north,east,h,mark\n" + "".join(
    f"P{k},2100{k}.55,2400{k}.55,3{k}.5,stone\n" for k in range(6)
)


@pytest.mark.parametrize(
    ("delimiter", "rest", "draws_warning"),
    [
        (",", "34,5,stone", True),  # a decimal comma has cut the height in two
        (",", "stone", True),  # the mark has slid into the height
        (" ", "34 5 stone", True),
        (",", "34.5", False),
        (",", "34.5,stone,", False),
        (" ", "34.5 old iron pin", False),
        (" ", "iron pin", False),
    ],
)
def test_a_ragged_row_whose_coordinates_are_certain(delimiter, rest, draws_warning):
    text = (WITH_HEIGHTS + "Zeta,21003.55,24003.55,").replace(",", delimiter) + rest
    _, report = converted(write("in.txt", text), **BERLIN)
    assert not report.rejected
    assert warning_codes(report) == ["ragged_rows_converted"] * draws_warning
    assert all("in line 8 (id 'Zeta')" in message for message in report.warnings)


def test_a_sheet_gets_a_time_that_it_would_round_as_text():
    times = [datetime.datetime(2020, 1, 2, 3, 4, 5, part) for part in (6000, 6007)]
    name = write("in.parquet", pl.DataFrame({"time": times, "north": 21e3, "east": 24e3}))
    soldner.convert_file(name, "out.xlsx", **BERLIN)
    cells = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active["A"][1:]]
    assert cells == [times[0], "2020-01-02 03:04:05.006007"]


@pytest.mark.parametrize("comment", ["# Z,21001.5,24000.5", "// 5 21002.5 24000.5 lost"])
@pytest.mark.parametrize("rows_above", [1, 200_000])
def test_a_comment_among_the_rows_that_looks_like_a_point(comment, rows_above):
    rows = "A,21000.5,24000.5\n" * rows_above
    name = write("in.csv", f"id,north,east\n{rows}# checked 1931, 1932\n{comment}\n{comment}\n")
    message = refused_until_allowed("points_skipped", name, **BERLIN)
    assert "2 lines" in message and f"the first in line {rows_above + 3} (" in message


def test_such_a_comment_in_a_folder_is_named_with_its_file():
    write("in/a.csv", LIST)
    write("in/b.csv", LIST + "# Z,21001.5,24000.5\n")
    assert "b.csv: skipped" in refused_until_allowed("points_skipped", "in", **BERLIN)


def test_a_file_of_a_folder_that_is_passed_over_for_its_extension():
    for name in ("a.csv", "b.koo", "README.md", ".hidden"):
        write(f"in/{name}", LIST)
    assert ": 'b.koo';" in refused_until_allowed("files_not_read", "in", **BERLIN)
    frame, report = converted("in/[ab].*", **BERLIN)
    assert len(frame) == 4 and not report.warnings


def test_what_a_parquet_file_states_beside_its_values():
    points = pl.DataFrame([POINT], HEADER, orient="row")
    points.write_parquet("a.parquet", metadata={"licence": "CC BY 4.0"})
    assert "licence" in refused_until_allowed("metadata_dropped", "a.parquet", **BERLIN)
    points.write_parquet("b.parquet", metadata={"org.apache.spark.version": "3.5.1"})
    points.to_pandas().to_parquet("c.parquet")
    assert warnings_of("b.parquet", **BERLIN) == warnings_of("c.parquet", **BERLIN) == []
