"""A pipeline gives what PROJ gives for it."""

import json

import pytest
from datum_sweeps import attempt
from grid_files import Patch, ntv2
from pyproj import Transformer
from pytest import approx

import soldner
from soldner.crs.datums import written_pipeline
from support import write

SWAP = "+step +proj=axisswap +order=2,1"
RADIANS = "+step +proj=unitconvert +xy_in=deg +xy_out=rad"
DEGREES = "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
HELMERT = (
    "+step +proj=cart +ellps=bessel +step +proj=helmert +x=598 +y=74 +z=418 "
    "+step +inv +proj=cart +ellps=GRS80"
)
TIN = "+step +proj=tinshift +file=./tin.json"
LAT_FIRST, LON_FIRST = ("lat", "lon"), ("lon", "lat")
PLACE = {"lat": 52.5, "lon": 13.4}


@pytest.fixture(autouse=True)
def _files():
    corners = [(13, 52), (15, 52), (13, 54)]
    tin = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_x", "source_y", "target_x", "target_y"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": [[x, y, x + 0.001, y - 0.002] for x, y in corners],
        "triangles": [[0, 1, 2]],
    }
    write("tin.json", json.dumps(tin))
    ntv2("a.gsb", patches=[Patch(40, 41, 0, 1)])
    ntv2("b c.gsb")


@pytest.mark.parametrize(
    ("steps", "takes", "gives"),
    [
        (f"{SWAP} {RADIANS} {HELMERT} {DEGREES} {SWAP}", LAT_FIRST, LAT_FIRST),
        (f"{RADIANS} {SWAP} {HELMERT} {SWAP} {DEGREES}", LAT_FIRST, LAT_FIRST),
        (f"{SWAP} {RADIANS} {SWAP} {HELMERT} {DEGREES}", LON_FIRST, LON_FIRST),
        (f"+step +proj=noop {SWAP} {HELMERT}", LAT_FIRST, LON_FIRST),
        (f"+step +proj=axisswap +axis=neu {HELMERT} {SWAP}", LAT_FIRST, LAT_FIRST),
        (f"+step +proj=axisswap +order=1,2,-3 {HELMERT}", LON_FIRST, LON_FIRST),
        (
            f"+step +proj=push +v_3 {SWAP} {HELMERT} {SWAP} +step +proj=pop +v_3",
            LAT_FIRST,
            LAT_FIRST,
        ),
        (HELMERT.replace("=", " = "), LON_FIRST, LON_FIRST),
        (TIN, LON_FIRST, LON_FIRST),
        (f"{SWAP} {TIN} {SWAP}", LAT_FIRST, LAT_FIRST),
        ('+step +proj=hgridshift +grids="./a.gsb,./b c.gsb"', LON_FIRST, LON_FIRST),
        ('+step +proj=hgridshift +grids="@gone.gsb,./b c.gsb"', LON_FIRST, LON_FIRST),
        (
            f'{RADIANS} {SWAP} +step +inv +proj=hgridshift +grids="./b c.gsb" {SWAP} {DEGREES}',
            LAT_FIRST,
            LAT_FIRST,
        ),
        (
            "+ellps=bessel +step +proj=molodensky +dx=598 +dy=74 +dz=418 +da=740 +df=1e-5",
            LON_FIRST,
            LON_FIRST,
        ),
        (
            "+step +proj=geogoffset +dlat=2 +omit_fwd +step +proj=geogoffset +dlon=3",
            LON_FIRST,
            LON_FIRST,
        ),
    ],
)
def test_a_pipeline_runs_as_in_proj(steps, takes, gives):
    pipeline = f"+proj=pipeline {steps}"
    by_proj = Transformer.from_pipeline(pipeline).transform(*map(PLACE.get, takes))
    expected = dict(zip(gives, by_proj, strict=True))
    found, warned = attempt(52.5, 13.4, "EPSG:4314", "EPSG:4258", operation=pipeline)
    assert (found, warned) == (approx([expected["lat"], expected["lon"]], abs=1e-10), set())


def test_a_pipeline_from_grads_east_of_paris():
    oracle = Transformer.from_crs(4807, 4326)
    expected = oracle.transform(54.0, 1.0)
    pipeline = oracle.to_proj4() or oracle.get_last_used_operation().to_proj4()
    found = soldner.transform(54.0, 1.0, "EPSG:4807", "EPSG:4326", operation=pipeline)
    assert found == approx(expected, abs=1e-9)


@pytest.mark.parametrize("grids", ["@gone.gsb", "@gone.gsb,null", "gone.gsb,./a.gsb"])
def test_a_missing_grid_is_no_zero_shift(grids):
    with pytest.raises(soldner.UsageError, match=r"need the grid gone\.gsb"):
        soldner.transform(
            52.5, 13.4, "EPSG:4314", "EPSG:4258", operation=f"+proj=hgridshift +grids={grids}"
        )


def test_a_pipeline_that_we_would_misread_is_refused(monkeypatch):
    steps_of = written_pipeline.steps_of
    monkeypatch.setattr(
        written_pipeline, "steps_of", lambda text: steps_of(text.replace("+s=1", ""))
    )
    with pytest.raises(soldner.UsageError, match="otherwise than soldner"):
        soldner.transform(52.5, 13.4, "EPSG:4314", "EPSG:4258", operation="+proj=helmert +x=5 +s=1")
