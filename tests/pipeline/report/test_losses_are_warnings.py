"""What loses data, or doubts a result, fails a strict run until it is allowed."""

import dataclasses
import shutil

import geopandas
import polars as pl
import pytest
import shapely
from fit_lists import fitted

import soldner
from support import ROOT, warnings_of, write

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
    message = refused_until_allowed("source_in_doubt", name, ["too_far"], source=18, target=4314)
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
    assert warnings_of("utm.csv", source=UTM, fit=fit) == []
    assert warnings_of(name, fit=fitted(), target=ROUGH) == ["approximate_system"]
