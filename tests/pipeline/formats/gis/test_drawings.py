"""Drawings are read as their authors see them. ezdxf writes them."""

from pathlib import Path

import ezdxf
import numpy as np
import pyogrio
import pytest
from ezdxf.enums import TextEntityAlignment
from pytest import approx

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
    assert are_the_three_points(rows) and "DECOR (1 block)" in warned(report)["layers_not_read"]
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
    assert are_the_three_points(rows) and "FIX (2 blocks)" in warned(report)["layers_not_read"]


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


def test_paper_space_and_frozen_layers_are_not_seen():
    drawing = survey(labels_at, "R12")
    point(drawing.layout(), (180, 25), "SHEET")
    drawing.layers.add("OLD").freeze()
    point(drawing.modelspace(), (22300, 20300), "OLD")
    rows, report = read(drawing)
    assert are_the_three_points(rows) and "OLD (1 point)" in warned(report)["layers_not_read"]
    assert len(read(drawing, layer="old")[0]) == 1


def test_layer_chooses_one_or_several(cli):
    drawing = survey(labels_beside)
    point(drawing.modelspace(), (22300, 20300), "TREES")
    assert are_the_three_points(read(drawing, layer="FIX")[0])
    assert are_the_three_points(read(drawing, layer="FIX,NR")[0])
    assert len(read(drawing, layer=["FIX", "TREES"])[0]) == 4
    ended = cli("convert in.dxf out.csv --from EPSG:3068 --to 18 --layer FIX --layer TREES")
    assert "4 rows" in ended.err
    with pytest.raises(soldner.InputError, match=r"NOSUCH.*FIX \(3 points\), NR \(3 texts\)"):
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
