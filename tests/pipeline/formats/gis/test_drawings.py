"""Drawings are read as their authors see them. ezdxf writes them."""

import re
import shlex
import subprocess
from pathlib import Path

import drawn_lists
import ezdxf
import geopandas
import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from ezdxf.enums import TextEntityAlignment
from pytest import approx

import needs
import soldner
from soldner.formats import limits
from soldner.formats.gis import dxf_own
from support import converted, write

PLACES = {"101": (22000, 20000), "102": (22050, 20030), "103": (22100, 19980)}
IN_UTM = [(5818674.408, 388715.283), (5818703.445, 388765.832), (5818652.515, 388814.860)]
BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}


def point(space, place, layer="FIX"):
    space.add_point((*place, 35), dxfattribs={"layer": layer})


def text(space, words, place, offset=0.0, layer="NR"):
    at = (place[0] + offset, place[1] + offset)
    return space.add_text(words, height=1, dxfattribs={"layer": layer, "insert": at})


def symbol(space, name, place, layer="FIX"):
    if name not in space.doc.blocks:
        space.doc.blocks.new(name).add_line((0, 0), (0, 1))
    return space.add_blockref(name, place, dxfattribs={"layer": layer})


def labels_at(space, number, place):
    point(space, place)
    text(space, number, place)


def labels_beside(space, number, place):
    point(space, place)
    text(space, number, place, 0.5)


def height_first(space, number, place):
    text(space, f"35.{number}", place, layer="HEIGHT")
    labels_at(space, number, place)


def height_on_the_same_layer(space, number, place):
    text(space, f"35.{number}", place, 0.2)
    labels_beside(space, number, place)


def centred_label(space, number, place):
    point(space, place)
    label = text(space, number, place).set_placement(place, align=TextEntityAlignment.MIDDLE_CENTER)
    label.dxf.insert = (place[0] - 30, place[1])


def paragraph(space, number, place):
    point(space, place)
    space.add_mtext(rf"{{\C1;{number}}}\P35.00", dxfattribs={"insert": place, "char_height": 1})


def attributes(space, number, place):
    reference = symbol(space, "MARK", place)
    reference.add_attrib("ELEV", f"35.{number}")
    reference.add_attrib("PNR", number)


def circles(space, number, place):
    space.add_circle(place, 0.25, dxfattribs={"layer": "FIX"})
    text(space, number, place, 0.5)


def mirrored_circles(space, number, place):
    space.add_circle((-place[0], place[1]), 0.25, dxfattribs={"extrusion": (0, 0, -1)})
    text(space, number, place, 0.5)


def point_in_a_circle(space, number, place):
    point(space, place)
    circles(space, number, place)


def bare_texts(space, number, place):
    text(space, number, place)


def survey(draw, version="R2018"):
    drawing = ezdxf.new(version)
    for number, place in PLACES.items():
        draw(drawing.modelspace(), number, place)
    return drawing


def read(drawing, **options):
    drawing.saveas("in.dxf")
    return converted("in.dxf", **BERLIN, **options)


def are_the_three_points(rows):
    assert rows["Text"].to_list() == list(PLACES)
    return rows["northing", "easting"].rows() == [approx(p, abs=1e-3) for p in IN_UTM]


def warned(report):
    return {d["code"]: d["message"] for d in report.diagnostics if d["level"] == "warning"}


@pytest.mark.parametrize(
    "draw",
    [
        *(labels_at, labels_beside, height_first, height_on_the_same_layer, centred_label),
        *(paragraph, attributes, circles, mirrored_circles, point_in_a_circle, bare_texts),
    ],
)
def test_each_point_gets_its_number_and_keeps_it_as_its_label(draw):
    rows, report = read(survey(draw))
    assert are_the_three_points(rows) and report.warnings == []
    soldner.convert_file("in.dxf", "out.dxf", **BERLIN)
    assert [e.dxf.text for e in ezdxf.readfile("out.dxf").query("TEXT")] == list(PLACES)


def test_all_texts_of_a_point_are_kept():
    heights = [f"35.{number}" for number in PLACES]
    assert read(survey(height_first))[0]["HEIGHT"].to_list() == heights
    assert read(survey(attributes))[0]["ELEV"].to_list() == heights


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_the_columns_of_release_0_2_0_are_as_gdal_gives_them(form):
    drawing = ezdxf.new()
    space = drawing.modelspace()
    space.add_point((22000, 20000), dxfattribs={"linetype": "DASHED"})
    mirrored = symbol(space, "MARK", (-22050, 20030, 7))
    mirrored.update_dxf_attribs({"rotation": 30, "xscale": 2, "extrusion": (0, 0, -1)})
    mirrored.add_attrib("PNR", "102 a")
    mirrored.add_attrib("CODE", "")
    symbol(space, "MARK", (22100, 19980)).grid((2, 1), (5, 5))
    drawing.saveas("in.dxf", fmt=form)
    drawing.saveas("text.dxf")

    rows, _ = converted("in.dxf", **BERLIN)

    by_gdal = pyogrio.read_arrow("text.dxf", layer="entities", INLINE_BLOCKS="NO")[1].to_pydict()
    exact = ["Layer", "SubClasses", "Linetype", "EntityHandle", "BlockName", "BlockAttributes"]
    for name in [*exact, "BlockScale", "BlockOCSNormal", "BlockOCSCoords"]:
        assert rows[name].to_list() == by_gdal[name], name
    assert rows["BlockAngle"].to_list() == approx(by_gdal["BlockAngle"])


def test_binary_dxf():
    survey(labels_beside).saveas("in.dxf", fmt="bin")
    assert are_the_three_points(converted("in.dxf", **BERLIN)[0])


@pytest.mark.parametrize("draw", [bare_texts, labels_beside, attributes])
def test_a_north_arrow_is_no_point(draw):
    drawing = survey(draw)
    symbol(drawing.modelspace(), "NORTH", (22200, 20200), "DECOR")
    rows, report = read(drawing)
    assert are_the_three_points(rows) and "'DECOR' (1 block)" in warned(report)["layers_not_read"]
    assert read(drawing, layer="DECOR")[0]["BlockName"].to_list() == ["NORTH"]


@pytest.mark.parametrize("draw", [labels_beside, attributes])
def test_a_scale_bar_and_a_title_on_the_surveys_layer_are_no_points(draw):
    drawing = survey(draw)
    bar = drawing.blocks.new("SCALE")
    for metres in (0, 5, 10):
        labels_beside(bar, str(metres), (metres, 0))
    symbol(drawing.modelspace(), "SCALE", (21900, 19900))
    symbol(drawing.modelspace(), "TITLE", (21900, 20200)).add_attrib("SHEET_NO", "4")
    rows, report = read(drawing)
    assert are_the_three_points(rows) and "'FIX' (2 blocks)" in warned(report)["layers_not_read"]


def test_a_survey_within_a_turned_and_scaled_block():
    drawing = ezdxf.new()
    block = drawing.blocks.new("SURVEY", base_point=(5, 5))
    for number, (x, y) in PLACES.items():
        labels_at(block, number, ((y - 20000) / 2 + 5, (22000 - x) / 2 + 5))
    placing = {"rotation": 90, "xscale": 2, "yscale": 2}
    drawing.modelspace().add_blockref("SURVEY", (22000, 20000), dxfattribs=placing)
    assert are_the_three_points(read(drawing)[0])


def test_a_block_that_holds_itself_is_damage():
    drawing = ezdxf.new()
    drawing.blocks.new("LOOP").add_blockref("LOOP", (0, 0))
    drawing.modelspace().add_blockref("LOOP", (0, 0))
    with pytest.raises(soldner.InputError, match=r"is damaged.*holds itself"):
        read(drawing)


def test_paper_space_and_frozen_layers_are_left_out_with_a_warning():
    drawing = survey(labels_at, "R12")
    point(drawing.layout(), (180, 25), "SHEET")
    drawing.layers.add("OLD").freeze()
    point(drawing.modelspace(), (22300, 20300), "OLD")
    rows, report = read(drawing)
    frozen, on_paper = report.warnings
    assert are_the_three_points(rows)
    assert "'OLD' (1 point)" in frozen and "'SHEET' (1 paper space element)" in on_paper
    assert len(read(drawing, layer="old")[0]) == 1


def test_layer_chooses_one_or_several(cli):
    drawing = survey(labels_beside)
    point(drawing.modelspace(), (22300, 20300), "TREES")
    assert are_the_three_points(read(drawing, layer="FIX")[0])
    assert are_the_three_points(read(drawing, layer="FIX,NR")[0])
    assert len(read(drawing, layer=["FIX", "TREES"])[0]) == 4
    ended = cli("convert in.dxf out.csv --from EPSG:3068 --to 18 --layer FIX --layer TREES")
    assert "4 rows" in ended.err
    with pytest.raises(soldner.InputError, match=r"NOSUCH.*'FIX' \(3 points\), 'NR' \(3 texts\)"):
        read(drawing, layer="NOSUCH")


def test_a_text_between_two_points_is_counted_and_not_guessed():
    drawing = ezdxf.new()
    for x in (22000, 22002):
        point(drawing.modelspace(), (x, 20000))
    text(drawing.modelspace(), "whose", (22000.9, 20000))
    rows, report = read(drawing)
    assert "Text" not in rows and "1 text" in warned(report)["labels_unmatched"]


def test_in_a_crowd_the_usual_offset_tells_a_labels_point():
    drawing = ezdxf.new()
    places = np.random.default_rng(0).uniform(20000, 20040, (200, 2)).tolist()
    for number, place in enumerate(places):
        labels_beside(drawing.modelspace(), str(number), place)
    rows, report = read(drawing)
    assert rows["Text"].to_list() == list(map(str, range(200))) and report.warnings == []


@pytest.mark.parametrize("version", ["R12", "R2018"])
def test_text_is_decoded(version):
    drawing = ezdxf.new(version)
    labels_at(drawing.modelspace(), "Müggelberg Łąka 5%%d", (22000, 20000))
    assert read(drawing)[0]["Text"].item() == "Müggelberg Łąka 5°"


def test_encoding_overrules_the_header():
    entity = "0\nTEXT\n8\n0\n10\n22000\n20\n20000\n1\nŁąka\n"
    write("in.dxf", f"0\nSECTION\n2\nENTITIES\n{entity}0\nENDSEC\n0\nEOF\n", "cp1250")
    assert converted("in.dxf", encoding="cp1250", **BERLIN)[0]["Text"].item() == "Łąka"
    assert "code_page" in warned(converted("in.dxf", encoding="utf-8", **BERLIN)[1])


def test_a_stated_unit_draws_a_warning_and_is_not_applied():
    drawing = survey(labels_at)
    drawing.units = ezdxf.units.FT
    rows, report = read(drawing)
    assert are_the_three_points(rows) and "unit='ft'" in warned(report)["other_unit_named"]
    assert "other_unit_named" not in warned(read(drawing, unit="ft")[1])


def test_a_drawing_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "DRAWING_MARKS", 5)
    with pytest.raises(soldner.InputError, match="more than the 5 points"):
        read(survey(labels_at))


def test_our_own_drawing_has_no_limit(monkeypatch):
    labels = [f"Mü^{number}" if number % 3 else None for number in range(60)]
    rows = "".join(f"{label or ''},20000,{22000 + n // 2}\n" for n, label in enumerate(labels))
    write("in.csv", f"id,northing,easting\n{rows}")
    soldner.convert_file("in.csv", "own.dxf", label="id", **BERLIN)
    monkeypatch.setattr(limits, "DRAWING_MARKS", 5)
    monkeypatch.setattr(dxf_own, "_CHUNK_CHARACTERS", 1001)
    back, _ = converted("own.dxf", target="EPSG:3068")
    assert back["Text"].to_list() == labels
    assert back["easting"].to_list() == approx([22000 + n // 2 for n in range(60)], abs=1e-3)


def test_a_drawing_of_release_0_2_0_has_no_limit(monkeypatch):
    header = "9|$ACADVER|1|AC1009|9|$DWGCODEPAGE|3|ANSI_1252|9|$PDMODE|70|3"
    place = "10|22000.0|20|20000.0|30|0.0"
    labelled = f"0|POINT|8|points|{place}|0|TEXT|8|labels|{place}|40|1.0|1|101|"
    lines = (
        f"0|SECTION|2|HEADER|{header}|0|ENDSEC|0|SECTION|2|ENTITIES|{labelled * 9}0|ENDSEC|0|EOF|"
    )
    Path("old.dxf").write_bytes(lines.replace("|", "\r\n").encode())
    monkeypatch.setattr(limits, "DRAWING_MARKS", 5)
    assert converted("old.dxf", **BERLIN)[0]["Text"].to_list() == ["101"] * 9


def test_what_was_added_to_our_own_drawing_is_read_too():
    write("in.csv", "id,northing,easting\n101,20000,22000\n")
    soldner.convert_file("in.csv", "own.dxf", **BERLIN)
    start, end, rest = Path("own.dxf").read_text().rpartition("0\nENDSEC")
    write("own.dxf", f"{start}0\nPOINT\n8\nNEW\n10\n388000\n20\n5818000\n{end}{rest}")
    assert converted("own.dxf", target="EPSG:3068")[0]["Layer"].to_list() == ["points", "NEW"]


@pytest.mark.parametrize("kind", ["MULTILEADER", "AECC_COGO_POINT", "ACAD_PROXY_ENTITY"])
def test_what_may_hide_points_or_labels_is_named(kind):
    drawing = f"0\nSECTION\n2\nENTITIES\n0\n{kind}\n8\nFIX\n{{}}0\nENDSEC\n0\nEOF\n"
    write("in.dxf", drawing.format("0\nPOINT\n10\n22000\n20\n20000\n"))
    (warning,) = converted("in.dxf", **BERLIN)[1].warnings
    assert "explode them" in warning
    write("in.dxf", drawing.format(""))
    with pytest.raises(soldner.InputError, match="explode them"):
        converted("in.dxf", **BERLIN)


# Whose number is it?

STACKED = {
    **{str(100 + k): (22300 + 7 * k, 13800 + 3 * (k % 3), 35) for k in range(8)},
    "201": (22400, 13850, 35),
    "202": (22400.002, 13850.001, 41),
    "203": (22410.002, 13850.001, 35),
    "204": (22410, 13850, 41),
}
APART = dict(list(STACKED.items())[:8])
ABOVE = {**STACKED, "202": (22400, 13850, 41), "203": (22410, 13850, 35)}


def put(space, words, place, offset, height=0.5, layer="NR", has_z=True):
    at = (place[0] + offset[0], place[1] + offset[1], place[2] * has_z)
    space.add_text(words, height=height, dxfattribs={"layer": layer, "insert": at})


def heights(rows):
    return shapely.get_z(shapely.from_wkb(rows["geometry"].to_numpy())).tolist()


def numbered(places, has_z=True, without=(), offset=(0.1, 0), marker="point"):
    """Draw the texts in another order than the points, so that the order tells nothing."""
    drawing = ezdxf.new()
    space = drawing.modelspace()
    for place in places.values():
        if marker == "point":
            space.add_point(place, dxfattribs={"layer": "FIX"})
        elif marker == "circle":
            space.add_circle(place, 0.2, dxfattribs={"layer": "FIX"})
        else:
            symbol(space, "MARK", place)
    for number, place in reversed(places.items()):
        if number not in without:
            put(space, number, place, offset, has_z=has_z)
    return drawing


@pytest.mark.parametrize("marker", ["point", "circle", "block"])
@pytest.mark.parametrize("places", [STACKED, ABOVE], ids=["nearly", "exactly"])
def test_points_above_one_another_get_their_numbers_by_z(places, marker):
    rows, report = read(numbered(places, marker=marker))
    assert rows["Text"].to_list() == list(places) and report.warnings == []
    assert heights(rows) == [z for _, _, z in places.values()]
    assert not any(name.startswith("NR") for name in rows.columns)


@pytest.mark.parametrize("layer", [None, "FIX", "FIX,NR"])
@pytest.mark.parametrize("count", [4, 12])
def test_without_z_they_get_none_and_a_warning(layer, count):
    places = dict(list(ABOVE.items())[-count:])
    rows, report = read(numbered(places, has_z=False), layer=layer)
    assert len(rows) == count
    assert list(rows.get_column("Text", default=[None] * 4)) == [*list(places)[:-4], *[None] * 4]
    said = warned(report)["labels_unmatched"]
    assert "4 texts" in said and "'204' at 22410.1, 13850" in said


def test_an_exact_offset_tells_apart_points_two_millimetres_from_each_other():
    rows, report = read(numbered(STACKED, has_z=False))
    assert rows["Text"].to_list() == list(STACKED) and report.warnings == []


def test_coordinates_rounded_to_the_millimetre_cannot_tell_apart_points_one_apart():
    rows, _ = read(numbered({**STACKED, "202": (22400.001, 13850, 41)}, has_z=False))
    assert rows["Text"].to_list()[-4:] == [None, None, "203", "204"]


def test_a_point_at_height_0_does_not_take_a_text_that_has_no_z():
    places = {**ABOVE, "201": (22400, 13850, 0)}
    rows, _ = read(numbered(places, has_z=False, without=["201"]))
    assert rows["Text"].to_list()[-4:] == [None] * 4
    assert read(numbered(places))[0]["Text"].to_list() == list(places)


def test_a_point_above_a_chosen_one_keeps_its_number():
    drawing = numbered(ABOVE, has_z=False, without=["201"])
    drawing.query("POINT")[9].dxf.layer = "ROOF"
    assert "202" not in read(drawing, layer="FIX")[0]["Text"]


@pytest.mark.parametrize("offset", [(0.1, 0), (-0.4, 0.3)])
def test_of_two_numbers_at_one_point_neither_is_taken(offset):
    drawing = numbered(APART, without=["105", "106", "107"])
    for number, at in (("105", "105"), ("106", "106"), ("107", "107"), ("999", "100")):
        put(drawing.modelspace(), number, APART[at], offset)
    rows, report = read(drawing)
    assert rows["Text"].to_list() == [None, *map(str, range(101, 108))] and "NR (2)" not in rows
    assert "'999'" in warned(report)["labels_unmatched"]


def test_a_point_that_is_drawn_twice_keeps_its_number():
    drawing = survey(labels_beside)
    point(drawing.modelspace(), PLACES["101"])
    rows, report = read(drawing)
    assert rows["Text"].to_list() == [*PLACES, None] and report.warnings == []


def test_a_row_of_points_whose_labels_fit_the_next_as_well_gets_none():
    places = {str(k): (22000 + k, 13000, 35) for k in range(6)}
    rows, report = read(numbered(places, without=["5"], offset=(0.7, 0)))
    assert "Text" not in rows and "5 texts" in warned(report)["labels_unmatched"]
    assert read(numbered(places, offset=(0.7, 0)))[0]["Text"].to_list() == list(places)


def test_a_label_that_was_moved_counts_only_if_no_other_point_is_near():
    places = {**APART, "108": (22302, 13800, 35)}
    drawing = numbered(places, without=["100", "104", "108"])
    put(drawing.modelspace(), "104", places["104"], (-1, 1))
    put(drawing.modelspace(), "100", places["100"], (1.7, 0.2))
    rows, report = read(drawing)
    assert rows["Text"].to_list() == [None, *map(str, range(101, 108)), None]
    assert "'100'" in warned(report)["labels_unmatched"]


@pytest.mark.parametrize("codes", [("KERB", "GULLY"), ("K1", "G7"), ("31", "32")])
@pytest.mark.parametrize("code_height", [0.15, 0.3])
@pytest.mark.parametrize("unnumbered", [None, 14])
def test_codes_have_a_column_of_their_own(codes, code_height, unnumbered):
    drawing = ezdxf.new()
    space = drawing.modelspace()
    numbers = [None if k == unnumbered else str(k) for k in range(1, 21)]
    coded = [None] * 12 + [*codes] * 4
    for k, (number, code) in enumerate(zip(numbers, coded, strict=True)):
        place = (22300 + 7 * k, 13800 + 3 * (k % 4), 35 + k / 10)
        space.add_point(place)
        put(space, number or "", place, (0.32, 0.26), 0.3, "LABELS")
        put(space, f"{place[2]:.3f}", place, (0.32, 0), 0.36, "LABELS")
        put(space, code or "", place, (0, 0), code_height, "LABELS")
    rows, report = read(drawing)
    assert rows["Text"].to_list() == numbers and report.warnings == []
    assert rows["LABELS (2)"].to_list() == coded and "LABELS (4)" not in rows
    assert rows["LABELS (3)"].to_list() == [f"{35 + k / 10:.3f}" for k in range(20)]


def test_a_code_does_not_stand_in_for_a_missing_number():
    drawing = numbered(APART, without=["100", "101"])
    for number, code in (("100", "K1"), ("102", "G7"), ("103", "M3")):
        put(drawing.modelspace(), code, APART[number], (0, -1), layer="KIND")
    put(drawing.modelspace(), "lost", APART["101"], (0, 1), layer="REMARK")
    assert read(drawing)[0]["Text"].to_list()[:3] == [None, None, "102"]


def test_no_point_of_a_random_drawing_gets_anothers_number(tmp_path):
    trials = [drawn_lists.random_trial(tmp_path, seed) for seed in range(40)]
    assert not any(counts["wrong"] or counts["lost unsaid"] for counts in trials)
    assert sum(c["right"] for c in trials) > 0.85 * sum(c["drawn"] for c in trials)


# What is left out

PARCELS = [shapely.box(x, 13800, x + 40, 13860) for x in (22300, 22340, 22380)]


def parcels():
    drawing = ezdxf.new()
    for number, parcel in enumerate(PARCELS, 1):
        corners = parcel.exterior.coords[:-1]
        drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": "PARCEL"})
        text(drawing.modelspace(), f"12/{number}", parcel.centroid.coords[0], layer="NO")
    return drawing


def follow(advice):
    """Run the command that a message advises, and give the name of the file that it makes."""
    command = shlex.split(re.search("`(ogr2ogr .*?)`", advice)[1])
    subprocess.run(command, check=True)
    return command[1]


def test_lines_are_a_warning_unless_layer_leaves_them_out():
    rows, report = read(parcels())
    assert rows["Text"].to_list() == ["12/1", "12/2", "12/3"]
    assert "'PARCEL' (3 closed polylines)" in warned(report)["layers_not_read"]
    assert read(parcels(), layer="NO")[1].warnings == []
    assert "'PARCEL'" in warned(read(parcels(), layer="NO,PARCEL")[1])["layers_not_read"]
    with pytest.raises(soldner.InputError, match=r"no points on those layers.*ogr2ogr"):
        read(parcels(), layer="PARCEL")


@needs.ogr2ogr
def test_the_advice_on_lines_converts_them():
    drawing = parcels()
    drawing.layout().add_line((0, 0), (297, 0))
    (advice,) = (said for said in read(drawing)[1].warnings if "ogr2ogr" in said)
    report = soldner.convert_file(follow(advice), "out.gpkg", **BERLIN)
    to_utm = pyproj.Transformer.from_crs(3068, 25833, always_xy=True).transform
    found = geopandas.read_file("out.gpkg")
    assert found.crs == 25833 and report.warnings == []
    for outline, parcel in zip(found.geometry, PARCELS, strict=True):
        east, north = parcel.exterior.xy
        assert approx(np.array(to_utm(east, north)), abs=1e-3) == shapely.get_coordinates(outline).T


def in_a_block(space):
    space.doc.blocks.new("PLAN").add_line((22000, 20000), (22010, 20000))
    space.add_blockref("PLAN", (0, 0), dxfattribs=MORE)


def referring_to_a_file(space):
    space.doc.add_xref_def("other.dxf", "OTHER")
    space.add_blockref("OTHER", (0, 0), dxfattribs=MORE)


MORE = {"layer": "MORE"}
LEFT_OUT = {
    "1 arc": lambda space: space.add_arc((0, 0), 1, 0, 90, dxfattribs=MORE),
    "1 hatched area": lambda space: space.add_hatch(dxfattribs=MORE),
    "1 RAY element": lambda space: space.add_ray((0, 0), (1, 0), dxfattribs=MORE),
    "1 line": in_a_block,
    "1 external reference": referring_to_a_file,
    "1 invisible element": lambda space: space.add_point((0, 0), {**MORE, "invisible": 1}),
    "1 paper space element": lambda space: space.doc.layouts.new("A3").add_point((0, 0), MORE),
    "1 text": lambda space: text(space, "nowhere", (np.nan, 0), layer="MORE"),
}


@pytest.mark.parametrize("what", LEFT_OUT)
def test_whatever_is_left_out_is_named_in_a_warning(what):
    drawing = survey(labels_beside)
    LEFT_OUT[what](drawing.modelspace())
    rows, report = read(drawing)
    assert are_the_three_points(rows) and f"'MORE' ({what})" in warned(report)["layers_not_read"]
    assert read(drawing, layer="FIX")[1].warnings == []


def test_points_on_defpoints_are_named():
    drawing = survey(labels_beside)
    point(drawing.modelspace(), (22300, 20300), "Defpoints")
    assert "'Defpoints' (1 point)" in warned(read(drawing)[1])["layers_not_read"]


def test_an_empty_sheet_and_autocads_own_xdata_are_no_loss():
    drawing = survey(labels_beside)
    drawing.layout().add_viewport((100, 100), (50, 50), (22000, 20000), 200)
    drawing.query("POINT")[0].set_xdata("ACAD", [(1000, "DSTYLE")])
    assert read(drawing)[1].warnings == []


def with_xdata():
    drawing = survey(point_in_a_circle)
    drawing.appids.add("SURVEY")
    symbol(drawing.modelspace(), "BOLT", PLACES["103"]).set_xdata("SURVEY", [(1000, "brass")])
    circle = drawing.query("CIRCLE")[0]
    circle.set_xdata("ACAD", [(1000, "DSTYLE")])
    circle.set_xdata("SURVEY", [(1000, "shaft")])
    drawing.query("POINT")[1].set_xdata("SURVEY", [(1000, "x" * 200), (1000, "granite")])
    return drawing


def test_xdata_is_named():
    said = warned(read(with_xdata())[1])["layers_not_read"]
    assert "'FIX' (3 XDATA records)" in said and "data of SURVEY is" in said


@needs.ogr2ogr
def test_the_advice_on_xdata_keeps_it():
    rows, _ = converted(follow(read(with_xdata())[1].warnings[0]), **BERLIN)
    kept = str(rows["RawCodeValues"].to_list())
    assert "granite" in kept and "shaft" in kept and "brass" in kept


def test_a_symbol_on_a_point_gives_its_name():
    drawing = survey(labels_beside)
    symbol(drawing.modelspace(), "BOLT", PLACES["102"])
    assert read(drawing)[0]["BlockName"].to_list() == [None, "BOLT", None]


def test_blocks_above_one_another_do_not_share_the_height_of_one_point():
    drawing = ezdxf.new()
    for number, z in (("1", 35), ("2", 41)):
        drawing.modelspace().add_point((22000, 20000, z))
        symbol(drawing.modelspace(), "MARK", (22000, 20000, z)).add_attrib("PNR", number)
        symbol(drawing.modelspace(), "FLAT", (22000, 20000))
    drawing.modelspace().add_point((22000, 20000, 47))
    rows, _ = read(drawing)
    assert rows["Text"].to_list() == ["1", "2", None] and heights(rows) == [35, 41, 47]


def test_an_attribute_of_several_lines_is_whole():
    drawing = survey(attributes)
    remark = drawing.query("INSERT")[0].add_attrib("REMARK", "")
    remark.set_mtext(ezdxf.entities.MText.new(dxfattribs={"text": r"granite\Pleaning"}))
    assert read(drawing)[0]["REMARK"][0] == "granite\nleaning"


# Writing shapes

LABELLED = [
    "POLYGON ((0 0, 100 0, 100 10, 10 10, 10 100, 0 100, 0 0))",
    "POLYGON ((10 10, 100 10, 100 100, 10 100, 10 10))",
    "POLYGON ((0 0, 90 0, 90 90, 0 90, 0 0), (5 5, 85 5, 85 85, 5 85, 5 5))",
    "MULTIPOLYGON (((0 0, 9 0, 9 1, 1 1, 1 9, 0 9, 0 0)), ((50 0, 51 0, 51 9, 50 9, 50 0)))",
    "GEOMETRYCOLLECTION (POINT (70 70), POLYGON ((0 0, 9 0, 9 1, 1 1, 1 9, 0 9, 0 0)))",
    "LINESTRING (0 0, 100 0)",
    "LINESTRING (0 0, 100 0, 100 90, 0 90)",
    "MULTILINESTRING ((0 0, 10 0), (50 50, 50 90))",
    "MULTIPOINT (0 0, 10 0)",
]


def drawn(shapes):
    rows = "".join(f'S{k},"{shape}"\n' for k, shape in enumerate(shapes))
    write("in.csv", f"nr,WKT\n{rows}")
    same = {"source": "EPSG:3068", "target": "EPSG:3068"}
    soldner.convert_file("in.csv", "out.dxf", label="nr", **same)
    return [shapely.Point(e.dxf.insert) for e in ezdxf.readfile("out.dxf").query("TEXT")]


def test_a_label_lies_inside_its_polygon_or_on_its_line():
    labels = drawn(LABELLED)
    for shape, label in zip(shapely.from_wkt(LABELLED), labels, strict=True):
        assert shape.distance(label) < 1e-6, shape
        assert shape.area == 0 or shape.contains(label), shape
    assert labels[4].x < 10
    assert labels[5].coords[0] == approx((50, 0, 0), abs=1e-6)  # not where the next line begins


def test_a_shape_without_area_or_length_is_labelled_too():
    labels = drawn(["POLYGON ((5 5, 9 5, 5 5, 5 5))", "LINESTRING (5 5, 5 5)"])
    assert [label.y for label in labels] == approx([5, 5])


@pytest.mark.parametrize("shape", ["LINESTRING Z (0 0 7, 9 0 NaN)", "POINT Z (9 0 inf)"])
def test_a_height_that_is_no_number_is_named(shape):
    rows = geopandas.GeoSeries.from_wkt([shape], crs=3068).to_frame("geometry")
    rows.to_parquet("in.parquet")
    report = soldner.convert_file("in.parquet", "out.dxf", target="EPSG:25833")
    assert "1 row without Z" in warned(report)["value_changed"]
    assert not re.search("inf|nan", Path("out.dxf").read_text())


def test_the_outlines_of_our_own_drawing_are_named_when_it_is_read():
    drawn(LABELLED[:2])
    _, report = converted("out.dxf", target="EPSG:25833")
    assert "'shapes' (2 closed polylines)" in warned(report)["layers_not_read"]
