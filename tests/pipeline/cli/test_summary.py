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
