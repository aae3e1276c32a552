"""The picture of `--plot`."""

from pathlib import Path

import geopandas
import matplotlib
import polars as pl
import pytest
import shapely
from matplotlib.collections import LineCollection
from random_shapes import write_wkb

import soldner
from soldner.data import SAMPLE
from soldner.report import map_plot
from support import catalogue, write


@pytest.fixture
def plotted(monkeypatch):
    """Convert with `plot=`, and give the figure that was saved."""
    figures, draw = [], map_plot.figure_of
    monkeypatch.setattr(
        map_plot, "figure_of", lambda *given: figures.append(draw(*given)) or figures[-1]
    )

    def run(input, **options):
        soldner.convert_file(input, "out.parquet", plot="map.png", overwrite=True, **options)
        return figures[-1]

    return run


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_points_lie_above_origins_and_many_systems_have_no_limit_lines(plotted):
    figure = plotted(SAMPLE)
    assert legend_of(figure) == ["ok (36)", "beyond_plane_limit (40)", "origin"]
    usual, beyond, origins = figure.axes[0].collections
    assert min(usual.zorder, beyond.zorder) > origins.zorder
    assert "Warsaw" in [text.get_text() for text in figure.axes[0].texts]


def test_limit_lines_show_only_once_a_row_is_beyond_them(plotted):
    rows = pl.DataFrame({"lat": [52.4, 52.5], "lon": [13.5, 12.5]})
    name = write(f"{'W' * 20}/$\\frac{{$ {'W' * 100}.parquet", rows)  # within Windows' 260
    figure = plotted(name, target=18)
    assert "60 km from the meridian" in legend_of(figure)
    title = figure.texts[0].get_window_extent()
    assert 0 <= title.x0 < title.x1 <= figure.get_figwidth() * figure.dpi
    assert legend_of(plotted(write("near.parquet", rows.head(1)), target=18)) == ["ok (1)"]


def test_shapes_are_drawn_and_specks_are_marked(plotted):
    forest = shapely.box(0, 0, 9000, 9000) - shapely.box(100, 100, 900, 900)
    write_wkb("in.parquet", [forest, shapely.box(9500, 0, 9501, 1)], "EPSG:3068")
    specks, outlines = plotted("in.parquet", target="EPSG:25833").axes[0].collections
    assert isinstance(outlines, LineCollection)
    assert [len(ring) for ring in outlines.get_segments()] == [5, 5]
    assert len(specks.get_offsets()) == 1


def test_all_layers_share_one_picture():
    for layer, east in (("old", 0), ("new", 500)):
        marks = geopandas.GeoSeries(shapely.points([east, east + 9], [0, 9]), crs=3068)
        marks.to_file("in.gpkg", layer=layer)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        soldner.convert_file("in.gpkg", "out.gpkg", target=18, all_layers=True, plot="map.svg")
    assert "ok (4)" in Path("map.svg").read_text()


def test_the_map_shows_every_status(cli):
    odd = pl.DataFrame(
        {"id": -1, "lat": [13.4, None, 52.0], "lon": [52.5, 1, 9], "system": ["18", "18", "?"]}
    )
    write("in.parquet", pl.concat([catalogue(30_000), odd], how="vertical_relaxed"))
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert cli("convert in.parquet out.parquet --plot map.svg").status == 3
    for label in (
        "5,000 drawn",
        "too_far (1)",
        "unknown_system (1)",
        "missing_coordinate (1, no place)",
        "origin",
    ):
        assert label in Path("map.svg").read_text()


def test_longitudes_beyond_180_degrees_are_labelled_as_western(plotted):
    fiji = write("in.parquet", pl.DataFrame({"lat": [-16.8, -16.9], "lon": [179.5, -179.5]}))
    (axes,) = plotted(fiji, source="EPSG:4326", target="EPSG:3460").axes
    ticks = [float(label.get_text().replace("−", "-")) for label in axes.get_xticklabels()]
    assert -180 < min(ticks) < -179
    assert max(ticks) == 180


def test_without_any_place_there_is_no_frame_about_null_island(plotted):
    (axes,) = plotted(write("in.csv", "lat,lon\n,13.4\n"), target=18).axes
    assert not axes.axison
    assert [text.get_text() for text in axes.texts] == ["no row has a place"]


def test_both_panels_show_the_hull_of_a_fit(cli, plotted):
    corners = "A,0,0,5,5\nB,900,0,905,5\nC,0,900,5,905\nD,900,900,905,905\n"
    write("both.csv", "id,old_north,old_east,new_north,new_east\n" + corners)
    assert cli("fit both.csv fit.json --from local:a --to local:b").status == 0
    rows = write("in.csv", "north,east\n400,400\n410,410\n9000,400\n")
    assert [len(axes.lines) for axes in plotted(rows, fit="fit.json").axes] == [1, 1]


def test_a_row_far_outside_is_marked_and_named(plotted):
    sound = "".join(f"P{k},21012.3,24010.1\n" for k in range(20))
    name = write("bad.csv", f"id,north,east\n{sound}109,209752.5,24085.0\n")
    figure = plotted(name, source="EPSG:3068", target="EPSG:25833")
    assert legend_of(figure)[:2] == ["ok (20)", "outside_area_of_use (1)"]
    assert "109" in [text.get_text() for text in figure.axes[0].texts]
