"""The advice on what a drawing's reader leaves out works when it is followed."""

import re
import shlex
import subprocess

import ezdxf
import pyogrio
import pytest

import needs
from support import converted, warning_codes

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}
PLACES = [(22000 + 10 * step, 13000 + 3 * step) for step in range(4)]


def read(drawing, **options):
    drawing.saveas("in.dxf")
    return converted("in.dxf", **BERLIN, **options)


def with_frozen_numbers():
    drawing = ezdxf.new()
    drawing.layers.add("NR").freeze()
    for number, (x, y) in enumerate(PLACES):
        drawing.modelspace().add_point((x, y), dxfattribs={"layer": "FIX"})
        label = {"layer": "NR", "insert": (x + 0.3, y + 0.3)}
        drawing.modelspace().add_text(f"20{number}", height=1, dxfattribs=label)
    return drawing


@pytest.mark.parametrize("are_points_hidden", [True, False])
def test_numbers_on_a_hidden_layer_are_named(are_points_hidden):
    drawing = with_frozen_numbers()
    if are_points_hidden:
        drawing.layers.add("FIX").off()
    _, report = read(drawing, layer="FIX")
    assert warning_codes(report) == ["layers_not_read"] and "'NR' (4 texts)" in report.warnings[0]
    rows, report = read(drawing, layer="FIX,NR")
    assert rows["Text"].to_list() == ["200", "201", "202", "203"] and report.warnings == []


def test_hidden_texts_beside_numbered_points_are_left_to_the_users_choice():
    drawing = with_frozen_numbers()
    for number, place in enumerate(PLACES):
        drawing.modelspace().add_text(str(number), dxfattribs={"layer": "ID", "insert": place})
    assert read(drawing, layer="FIX")[1].warnings == []


def exported(drawing):
    """Run the command that the warning on lines advises; give that warning and the copy's size."""
    (advice,) = (said for said in read(drawing)[1].warnings if "ogr2ogr" in said)
    command = shlex.split(re.search("`(ogr2ogr .*?)`", advice)[1])
    subprocess.run(command, check=True)
    return advice, pyogrio.read_info(command[1])["features"]


@needs.ogr2ogr
@pytest.mark.parametrize("is_line_in_block", [False, True])
def test_the_export_of_lines_leaves_the_points_symbols_behind_or_says_so(is_line_in_block):
    drawing = ezdxf.new()
    space = drawing.modelspace()
    drawing.blocks.new("MARK").add_circle((0, 0), 0.5)
    for place in PLACES:
        space.add_blockref("MARK", place)
        space.add_circle(place, 1)
    space.add_arc(PLACES[0], 5, 0, 90)
    if is_line_in_block:
        space.add_blockref("PLAN", (0, 0))
        space = drawing.blocks.new("PLAN")
    space.add_line(*PLACES[:2])
    advice, count = exported(drawing)
    assert ("points' symbols" in advice) == is_line_in_block
    assert count == 2 + len(PLACES) * is_line_in_block
