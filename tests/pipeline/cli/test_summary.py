"""The summary that the command prints."""

import sys

from support import write

FROM_FERRO = "Punkt;Breite;Länge\nRauenberg;52,453339;31,034702\n"


def test_the_routine_guesses_share_a_line(cli):
    write("in.csv", "Punkt;Hochwert;Rechtswert\nA;3891,40;-17616,60\n")
    lines = cli("convert in.csv out.csv --from 18 --to geographic").err.splitlines()
    assert [line for line in lines if "guessed" in line] == [
        "note: encoding guessed: utf-8; delimiter guessed: semicolon; decimal mark guessed: comma"
    ]


def test_warnings_stand_apart_and_come_last(cli):
    *_, gap, last = cli(f"convert {write('in.csv', FROM_FERRO)} out.csv --to 18").err.splitlines()
    assert gap == "" and last.startswith("warning: ") and last.endswith(" [likely_mistake]")


def test_a_terminal_gets_colour_unless_that_is_unwanted(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.delenv("NO_COLOR", raising=False)
    line = f"convert {write('in.csv', FROM_FERRO)} out.csv --to 18 --quiet --overwrite"
    assert "\x1b[1;33mwarning:" in cli(line).err
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in cli(line).err


def test_an_empty_cell_of_a_rejected_row_is_called_empty(cli):
    write("in.csv", "name,lat,lon\nA,52.4,13.4\nB,,13.4\n")
    summary = cli("convert in.csv out.csv --to 18").err
    assert "missing_coordinate: lat=(empty), lon='13.4'" in summary


def unit_lines(cli, line):
    return [text for text in cli(line).err.splitlines() if "in the unit of" in text]


def test_an_input_that_is_taken_for_feet_is_named_with_advice_that_works(cli):
    write("in.csv", "station,Easting,Northing\nB,98200.00,-12400.00\n")
    line = "convert in.csv - --from kenya-37 --to EPSG:4326"
    (said,) = unit_lines(cli, line)
    assert "the input was taken to be in the unit of kenya-37: foot (0.3048 m)" in said
    advised = f"{line} {said.partition('give ')[2]}"
    assert "-0.113042403,37.883763076" in cli(advised).out and not unit_lines(cli, advised)


def test_a_unit_that_the_list_states_needs_no_advice(cli):
    write("in.csv", "station,Easting (ft),Northing (ft)\nB,98200.00,-12400.00\n")
    (said,) = unit_lines(cli, "convert in.csv - --from kenya-37 --to EPSG:4326")
    assert said.endswith("foot (0.3048 m)")


def test_the_outputs_unit_is_named_unless_it_is_the_metre(cli):
    line = "point 40.7 -74.0 --from EPSG:4269 --to"
    assert unit_lines(cli, f"{line} EPSG:2263") == [
        "note: the output is in the unit of EPSG:2263: US survey foot (0.3048006096 m)"
    ]
    assert unit_lines(cli, f"{line} EPSG:26918") == []


def test_the_list_of_systems_shows_a_unit_that_is_not_the_metre(cli):
    header, row = cli("systems kenya-37").out.splitlines()
    assert row[header.index("unit") :].startswith("foot (0.3048 m)")
    assert "unit" not in cli("systems 18").out


def test_where_the_points_lie_names_its_datum_after_a_change_of_datum(cli):
    lines = cli("point 3891.4 -17616.6 --from 18 --to EPSG:4326").err.splitlines()
    assert "the points lie at 52.4533° N, 13.3680° E on DHDN (EPSG:4314)" in lines
