"""A grid is used only for its own datum, supplies one leg, and is read again when it changes."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from datum_sweeps import attempt, by_proj, sweep_grids
from grid_files import BERLIN, BESSEL, GRS80, NO_AXES, Patch, geotiff, ntv2
from pyproj import CRS, Transformer
from pytest import approx

import soldner
from soldner.crs.datums.grid_headers import read_header
from soldner.jobs.job import read_job
from support import converted, first_point, reference, write

R = 13891.397, 22383.399  # Rauenberg in EPSG:3068
PLACE = 52.5, 13.4
SHIFTED = np.add(PLACE, np.divide(BERLIN.shift, 3600))
ALPS = Patch(46, 49, 8, 14)
GREEK = "+proj=longlat +ellps=GRS80 +towgs84=-199.87,74.79,246.62"


@pytest.mark.parametrize("name", ["swiss.gsb", "BETA2007.gsb"])
def test_a_swiss_grid_is_refused_for_dhdn(name):
    grid = ntv2(name, "CH1903", patches=[ALPS])
    with pytest.raises(soldner.InputError, match=r"does not lead from DHDN.*'CH1903'"):
        soldner.transform(47.66, 9.17, "EPSG:4314", "EPSG:4258", grid=grid)
    assert (
        attempt(47.66, 9.17, "EPSG:4314", "EPSG:4258", grid=grid, operation="15948")[0]
        == "wrong_grid"
    )


@pytest.mark.parametrize(
    "source", ["EPSG:4312", "+proj=longlat +datum=hermannskogel", CRS(4312).to_wkt("WKT1_ESRI")]
)
@pytest.mark.parametrize(
    ("name", "label"), [("BETA2007.gsb", "DHDN90"), ("BETA2007.gsb", ""), ("g.gsb", "Potsdam")]
)
def test_a_german_grid_is_refused_for_mgi_however_that_is_written(source, name, label):
    grid = ntv2(name, label, patches=[ALPS])
    assert attempt(47.8, 13.05, source, "EPSG:4258", grid=grid)[0] == "wrong_grid"


@pytest.mark.parametrize(
    ("header", "quoted"),
    [
        ({"source": "OLD", "target": "NEW"}, "from 'OLD' .* to 'NEW'"),
        ({"source": "BESSEL", "target": "GRS80"}, "'BESSEL'"),
        ({"target": "?"}, r"to '\?'"),
        ({"source": "", "target": "", "axes": [NO_AXES] * 2}, "from '' to ''"),
        ({"axes": [(6378388.0, 6356911.946), GRS80]}, "6378388"),
    ],
)
def test_a_header_that_does_not_show_its_datum_is_quoted_in_a_warning(header, quoted):
    grid = ntv2("g.gsb", **header)
    with pytest.warns(soldner.SoldnerWarning, match=quoted) as caught:
        there = soldner.transform(*PLACE, "EPSG:4314", "EPSG:4258", grid=grid)
        back = soldner.transform(*there, "EPSG:4258", "EPSG:4314", grid=grid)
    assert (there, back) == (approx(SHIFTED, abs=1e-10), approx(PLACE, abs=1e-10))
    assert {warning.message.code for warning in caught} == {"grid_datum_unknown"}


def test_the_report_says_why_the_grid_may_be_wrong():
    grid = ntv2("g.gsb", axes=[(6378388.0, 6356911.946), GRS80])
    input = write("in.csv", f"lat,lon\n{PLACE[0]},{PLACE[1]}\n")
    _, report = converted(input, source="EPSG:4314", target="EPSG:4258", grid=grid)
    (operation,) = report.datum_operations
    assert "6378388" in operation["grid_doubt"]


@pytest.mark.parametrize("shift", ["", " +towgs84=674,15,405"])
def test_a_crs_that_does_not_name_its_datum_draws_the_warning_too(shift):
    source = "+proj=longlat +ellps=bessel" + shift
    result, warned = attempt(*PLACE, source, "EPSG:4258", grid=ntv2("g.gsb"))
    assert (result, warned) == (approx(SHIFTED, abs=1e-10), {"grid_datum_unknown"})


def test_a_listed_grid_serves_the_datums_that_borrow_it_but_not_the_reverse():
    result, warned = attempt(*PLACE, "EPSG:4745", "EPSG:4326", grid=ntv2("BETA2007.gsb"))
    assert (result, warned) == (approx(SHIFTED, abs=1e-10), set())
    grid = ntv2("BETA2007.gsb", "RD/83")
    assert attempt(*PLACE, "EPSG:4314", "EPSG:4258", grid=grid)[0] == "wrong_grid"


def test_a_grid_whose_direction_cannot_be_told_is_refused():
    grid = ntv2("g.gsb", "OLD", "NEW", (BESSEL, BESSEL))
    assert attempt(*PLACE, "EPSG:4314", "EPSG:4745", grid=grid)[0] == "wrong_grid"


def test_a_grid_between_datums_on_one_ellipsoid():
    grid, place = ntv2("g.gsb", "CH1903", "CH1903+", (BESSEL, BESSEL), [ALPS]), (46.8, 8.2)
    shift = np.divide(ALPS.shift, 3600)
    for ends, expected in [
        (("EPSG:4149", "EPSG:4150"), place + shift),
        (("EPSG:4150", "EPSG:4149"), place - shift),
        (("EPSG:4149", "EPSG:4258"), by_proj(4150, 4258, *(place + shift))),
    ]:
        assert attempt(*place, *ends, grid=grid) == (approx(expected, abs=1e-9), set())
    assert attempt(*place, "EPSG:4150", "EPSG:4258", grid=grid)[0] == "wrong_grid"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("is_big", [False, True])
def test_geotiff(order, is_big):
    given = *PLACE, "EPSG:4314", "EPSG:4258"
    form = {"order": order, "is_big": is_big}
    assert attempt(*given, grid=geotiff("own.tif", **form)) == (approx(SHIFTED, abs=1e-9), set())
    assert attempt(*given, grid=geotiff("de_adv_BETA2007.tif", 4149, **form))[0] == "wrong_grid"
    assert attempt(*given, grid=geotiff("bare.tif", None, None, **form))[1] == {
        "grid_datum_unknown"
    }


def test_subgrids():
    grid = ntv2("g.gsb", patches=[Patch(50, 55, 10, 15, (3, 3)), BERLIN], order=">")
    assert [s.bounds for s in read_header(grid).subgrids] == [(10, 50, 15, 55), (13, 52, 14, 53)]
    found = soldner.transform([52.5, 51.5], 13.4, "EPSG:4314", "EPSG:4258", grid=grid)
    assert found[0] == approx([52.5 + 1 / 3600, 51.5 + 3 / 3600], abs=1e-10)


@pytest.mark.parametrize("length", [100, 300, 380])
def test_a_grid_that_is_cut_off(length):
    grid = write("cut.gsb", Path(ntv2("g.gsb")).read_bytes()[:length])
    assert attempt(*PLACE, "EPSG:4314", "EPSG:4258", grid=grid)[0] == "damaged_file"


@pytest.mark.parametrize("name", ["BETA2007.gsb", "berlin.gsb"])
@pytest.mark.parametrize("target", ["EPSG:9990", GREEK])
def test_the_route_goes_on_from_where_the_grid_ends(name, target):
    options = {"grid": ntv2(name), "epoch": 2026.5}
    there, warned = attempt(*PLACE, "EPSG:4314", target, **options)
    assert (there, warned) == (approx(by_proj(4258, target, *SHIFTED), abs=1e-9), set())
    assert soldner.transform(*there, target, "EPSG:4314", **options) == approx(PLACE, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "target", "expected"),
    [
        ("BETA2007.gsb", "EPSG:9990", (52.45194359, 13.36630909)),
        ("ntv2berlin20130508.GSB", GREEK, (52.44932590, 13.36454893)),
    ],
)
def test_further_legs_after_real_grids(name, target, expected):
    found = soldner.transform(
        *R, "EPSG:3068", target, grid=reference(f"datum/{name}"), epoch=2026.5
    )
    assert found == approx(expected, abs=1e-8)


def test_a_further_leg_asks_for_its_epoch_and_is_not_dropped_by_a_pinned_grid():
    given = *PLACE, "EPSG:4314", "EPSG:9990"
    assert attempt(*given, grid=ntv2("BETA2007.gsb"))[1] == {"missing_epoch"}
    assert (
        attempt(*given, grid="BETA2007.gsb", operation="15948", epoch=2026)[0] == "wrong_operation"
    )


def test_a_seeded_part_of_the_sweep_over_grids():
    outcomes, faults = sweep_grids(25, seed=1)
    assert faults == [] and outcomes["right"] > 5 and outcomes["refused"] > 5


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("EPSG:4314", {"grid": "g.gsb"}),
        ("EPSG:4314", {"operation": "+proj=hgridshift +grids=./g.gsb"}),
        ("EPSG:4314", {"operation": "+proj=hgridshift +grids=@./g.gsb"}),
        ("+proj=longlat +ellps=bessel +nadgrids=./g.gsb", {}),
    ],
)
def test_a_grid_that_comes_changes_and_goes(source, options):
    given = np.full(100, PLACE[0]), PLACE[1], source, "EPSG:4326"
    assert isinstance(attempt(*given, **options)[0], str)
    for seconds in (1, 7):
        ntv2("g.gsb", patches=[BERLIN._replace(shift=(seconds, 0))])
        assert soldner.transform(*given, **options)[0] == approx(52.5 + seconds / 3600, abs=1e-10)
    os.rename("g.gsb", "gone")  # Windows may put off a deletion while PROJ has the file open
    assert isinstance(attempt(*given, **options)[0], str)


@pytest.mark.parametrize(
    "line",
    [
        'operation = "+proj=hgridshift +grids=./g.gsb"',
        'from = "+proj=longlat +ellps=bessel +nadgrids=./g.gsb"',
        'systems = "own.toml"',
    ],
)
def test_a_job_notices_a_changed_grid(line):
    write(
        "own.toml", "[[system]]\ngeographic_crs = '+proj=longlat +ellps=bessel +nadgrids=./g.gsb'"
    )
    job = read_job(write("job.toml", f'input = "*.csv"\noutput = "out"\n{line}\n'))
    ntv2("g.gsb")
    before = job.settings_fingerprint()
    ntv2("g.gsb", patches=[ALPS])
    assert job.settings_fingerprint() != before


def test_off_an_installed_grid_the_next_operation_takes_over():
    ntv2("user/BETA2007.gsb")
    script = (
        "import soldner; "
        "print(*soldner.transform([52.5, 50.5], [13.4, 9.4], 'EPSG:4314', 'EPSG:4258')[0])"
    )
    environment = os.environ | {"PROJ_USER_WRITABLE_DIRECTORY": os.path.abspath("user")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    by_helmert = Transformer.from_crs(4314, 4258).transform(50.5, 9.4)
    assert [*map(float, printed.split())] == approx([SHIFTED[0], by_helmert[0]], abs=1e-10)

    points = write("in.parquet", pl.DataFrame({"lat": [50.5], "lon": [9.4]}))
    result, _ = converted(points, source="EPSG:4314", target="EPSG:4258", grid="user/BETA2007.gsb")
    assert first_point(result, "conversion_status") == ("outside_datum_grid",)


def test_an_installed_grid_that_is_removed_is_named_as_missing():
    ntv2("user/BETA2007.gsb")
    write("in.parquet", pl.DataFrame({"lat": [52.5], "lon": [13.4]}))
    script = """
import os, soldner
for output in ("with.parquet", "without.parquet"):
    report = soldner.convert_file("in.parquet", output, "EPSG:4314", "EPSG:4258")
    print(report.datum_operations[0]["missing_grid"])
    if os.listdir("user"):
        os.rename("user/BETA2007.gsb", "gone")
"""
    environment = os.environ | {"PROJ_USER_WRITABLE_DIRECTORY": os.path.abspath("user")}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.split() == ["None", "de_adv_BETA2007.tif"]
