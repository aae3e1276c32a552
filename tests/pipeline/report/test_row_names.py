"""A warning about some rows names the first of them, by label and line."""

import json
from pathlib import Path

import geopandas
import numpy as np
import polars as pl
import pytest
import shapely
from fit_lists import fitted

import needs
import soldner
from soldner.base.options import Options
from soldner.detect.settings import Settings
from soldner.formats.catalogue import Catalogue
from soldner.plan.plan import ROW, Plan
from soldner.report.findings import diagnostics_of
from soldner.report.tally import Tally
from support import constant_grid, in_process, workbook, write

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}
PINNED = {"source": "EPSG:4314", "target": "EPSG:4258", "operation": "EPSG:15869"}
IN_PLACE, FAR_NORTH = 21_000.5, 209_752.5


def said(code, input, output="out.parquet", **options):
    report = soldner.convert_file(input, output, overwrite=True, **options)
    (message,) = (found["message"] for found in report.diagnostics if found["code"] == code)
    return message


def berlin(rows, far):
    """Make numbered points in Berlin, of which those at the indices `far` lie in the Baltic."""
    north = np.full(rows, IN_PLACE)
    north[far] = FAR_NORTH
    names = [f"P{k}" for k in range(rows)]
    return pl.DataFrame({"kind": "stone", "name": names, "northing": north, "easting": 24_085.0})


@pytest.mark.parametrize("output", ["out.csv", "out.parquet", "out.kml"])
def test_a_slipped_comma_is_named_whether_or_not_the_output_has_labels(output):
    sound = "".join(f"{number};21012,345;24010,112\n" for number in range(101, 109))
    text = f"Punkt;Hochwert;Rechtswert\n{sound}109;209752,50;24085,003\n110;20975,25;24085,0\n"
    message = said("outside_area_of_use", write("bad.csv", text), output, **BERLIN)
    assert "1 converted row, in line 10 (Punkt '109');" in message


def test_the_line_counts_titles_comments_and_blank_lines():
    text = "Points of 1931\nid,north,east\nA,21000.5,24000.5\n\n# checked\nB,209752.5,24000.5\n"
    assert "in line 6 (id 'B')" in said("outside_area_of_use", write("in.csv", text), **BERLIN)
    rows = [["Points"], [], ["id", "north", "east"], [7, IN_PLACE, 24e3], [8, FAR_NORTH, 24e3]]
    workbook("in.xlsx", list=rows)
    assert "in line 5 (id '8')" in said("outside_area_of_use", "in.xlsx", **BERLIN)


def test_without_lines_the_row_is_numbered_and_without_a_label_only_that():
    points = berlin(30, [11, 20])
    message = said("outside_area_of_use", write("a.parquet", points), **BERLIN)
    assert "2 converted rows, the first in row 12 (name 'P11');" in message
    for nameless in (points.drop("kind", "name"), points.with_columns(name=None).drop("kind")):
        message = said("outside_area_of_use", write("b.parquet", nameless), **BERLIN)
        assert "the first in row 12;" in message


def test_the_label_that_the_user_chose():
    name = write("a.parquet", berlin(30, [11]))
    assert "(kind 'stone')" in said("outside_area_of_use", name, "a.kml", label="kind", **BERLIN)


@pytest.mark.parametrize("kind", ["polars", "pandas", "arrow"])
def test_a_frames_warning(kind):
    points = berlin(30, [11])
    frame = {"polars": points, "pandas": points.to_pandas(), "arrow": points.to_arrow()}[kind]
    with pytest.warns(soldner.SoldnerWarning, match=r"in row 12 \(name 'P11'\)"):
        soldner.convert(frame, **BERLIN)


def test_a_shape_is_named():
    parcels = [shapely.box(24e3, y, 24e3 + 9, y + 9) for y in [IN_PLACE] * 20 + [FAR_NORTH]]
    names = {"name": [f"F{k}" for k in range(21)]}
    geopandas.GeoDataFrame(names, geometry=parcels, crs=3068).to_file("in.gpkg")
    assert "in row 21 (name 'F20')" in said("outside_area_of_use", "in.gpkg", target="EPSG:25833")


@pytest.mark.parametrize(
    ("code", "odd", "options"),
    [
        ("ragged_rows", "52,4,13.3,18", {}),
        ("ragged_rows_converted", "52.45,13.35,18,lost", {"target": 18}),
        ("system_not_found", "52.4,13.3,Atlantis", {}),
        ("likely_mistake", "13.3,52.4,18", {}),
        ("operation_outside_area", "50.1,8.6,18", PINNED),
        ("no_operation_covers", "51.5,13.3,18", {**PINNED, "operation": None, "grid": "g.gsb"}),
    ],
)
def test_each_kind_of_warning(code, odd, options):
    constant_grid("g.gsb")
    rows = ["52.41,13.31,18", "52.72,13.42,18", odd, "52.63,13.53,18", odd]
    text = "id,lat,lon,system\n" + "".join(f"N{k},{row}\n" for k, row in enumerate(rows))
    assert " in line 4 (id 'N2')" in said(code, write("in.csv", text), **options)


def test_a_row_of_totals():
    name = write("in.csv", "id,north,east\nA,100.5,200.5\nB,300.5,400.5\nTotal,401.0,601.0\n")
    assert "in line 4 (id 'Total')" in said("totals_row", name, source=18, target="geographic")


def test_rows_outside_a_fit():
    points = berlin(9, []).with_columns(northing=pl.Series([20e3] * 4 + [31e3] * 5), easting=20e3)
    message = said("extrapolated", write("in.parquet", points), fit=fitted())
    assert message.startswith("5 rows") and "the first in row 5 (name 'P4')" in message


def test_a_shape_whose_corner_is_outside_the_operations_area():
    lines = [shapely.LineString([(13.3, 52.4), (east, 52.4)]) for east in (13.4, 13.5, 9.0, 13.6)]
    geopandas.GeoDataFrame({"id": list("ABCD")}, geometry=lines, crs=4314).to_parquet("in.parquet")
    assert "row 3 (id 'C')" in said("operation_outside_area", "in.parquet", **PINNED)


@pytest.mark.parametrize("seed", range(5))
def test_batches_in_any_order_give_the_same_first_rows(seed):
    draw = np.random.default_rng(seed)
    west, abroad = (np.sort(draw.choice(400, 4, replace=False)) for _ in range(2))
    lon = np.full(400, 13.3)
    lon[west], lon[abroad] = 4.6, -40.0
    points = pl.DataFrame({"id": np.arange(400) + 1000, "lat": 52.4, "lon": lon})
    plan = Plan(Catalogue("points", points.lazy()), Settings(Options.checked(PINNED)))
    tally, batches = Tally(plan), list(points.with_row_index(ROW).iter_slices(37))
    for batch in (batches[k] for k in draw.permutation(len(batches))):
        tally.observe(batch, *plan.points_of(batch))
    texts = {found.code: found.text for found in diagnostics_of(plan, tally)}
    for code, first in [
        ("operation_outside_area", min(west[0], abroad[0])),
        ("outside_area_of_use", abroad[0]),
    ]:
        assert f"the first in row {first + 1} (id '{first + 1000}')" in texts[code]


def test_a_row_far_down_a_long_text_file():
    berlin(300_000, [299_990, 299_995]).write_csv("in.csv")
    message = said("outside_area_of_use", "in.csv", **BERLIN)
    assert "the first in line 299992 (name 'P299990')" in message


@needs.cluster
def test_a_job_in_parts_counts_all_rows_in_one_warning_and_names_the_first():
    Path("in").mkdir()
    berlin(60_000, [31_000, 40_000, 59_999]).write_parquet("in/a.parquet", row_group_size=12_000)
    job = 'input = "in"\noutput = "out"\nfrom = "EPSG:3068"\nto = "EPSG:25833"\n'
    write("job.toml", job + 'part_megabytes = 0.001\nreport = "r.json"')
    assert in_process("run", "job.toml", "--scheduler", "local").returncode == 0
    (report,) = json.loads(Path("r.json").read_text())["converted"]
    (warning,) = report["warnings"]
    assert "3 converted rows, the first in row 31001 (name 'P31000')" in warning


def test_a_run_without_such_a_warning_does_not_even_choose_a_label(monkeypatch):
    monkeypatch.setattr("soldner.plan.plan.choose_label", lambda *_: pytest.fail("it chose one"))
    report = soldner.convert_file(write("in.parquet", berlin(30, [])), "out.csv", **BERLIN)
    assert not report.warnings


def test_a_single_point_is_not_named(cli):
    ended = cli(f"point {FAR_NORTH} 24085 --from EPSG:3068 --to EPSG:25833")
    assert "1 converted row;" in ended.err


def test_the_status_and_system_of_an_earlier_conversion_are_no_label():
    points = berlin(30, [11]).drop("kind", "name")
    name = write("in.parquet", points.with_columns(conversion_status=pl.lit("ok"), system=18))
    assert "in row 12;" in said("outside_area_of_use", name, **BERLIN)
