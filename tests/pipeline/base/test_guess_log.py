"""Each guess logs the readings that it rejects, and the command shows them on request."""

import logging
import os

import pytest

from support import converted, in_process, workbook, write

BERLIN = {"source": "EPSG:3068", "target": "EPSG:25833"}
SEMICOLONS = "name;lat;lon;lat_error\nAlder;52,45;13,36;0,1\n"
NOT_COMMA = "delimiter: rejected comma: unlike semicolon, it does not give a header"


@pytest.fixture
def logged(caplog):
    """Convert a file, and give the lines of the log."""
    caplog.set_level(logging.DEBUG, "soldner.guesses")

    def convert(name, **options):
        converted(name, **options)
        return caplog.messages

    return convert


@pytest.mark.parametrize(
    ("text", "options", "line"),
    [
        (SEMICOLONS, {"target": 18}, NOT_COMMA),
        (SEMICOLONS, {"target": 18}, "columns: rejected 'lat_error': its header also says error"),
        ("Old list\n1,52.45,13.36\n", {"target": 18}, "header: rejected 'Old list': it names no"),
        ("1,52.45,13.36\n", {"target": 18}, "columns: rejected 'column_1' as north and 'column_2'"),
        ("N E\n1.5 2.5\n", BERLIN, "columns of text: rejected reading by position: single blanks"),
        ("N;E\n1,5;2,5\n", BERLIN, "decimal mark of in.txt, N, E: rejected '.': 0 values"),
        (
            "x,y\n1.5,2.5\n",
            {"source": 18, "target": 17},
            "axis order: rejected 'y' as north: in a Prussian",
        ),
        ("N,E,x,y\n1.5,2.5,3.5,4.5\n", BERLIN, "columns: rejected 'x': the headers 'N', 'E' suit"),
        ("N,E,note\n1.5,2.5,-\n", BERLIN, "signs: rejected the column 'note': it has no such"),
        ("N,E,h\n1.5,2.5,3\n#1,2\n1.5,2.5,3\n2.5\n", BERLIN, "line 5: rejected the cells of"),
    ],
)
def test_a_guess_logs_what_it_rejects(logged, text, options, line):
    assert [found for found in logged(write("in.txt", text), **options) if found.startswith(line)]


def test_the_choice_of_sheet_logs_the_others(logged):
    book = workbook("in.xlsx", Notes=[["by rail"]], Points=[["lat", "lon"], [52.45, 13.36]])
    line = "sheet: rejected 'Notes': it holds text, and 'Points' holds headed points"
    assert line in logged(book, target=18)


@pytest.mark.parametrize(("value", "times"), [("1", 1), ("tracebacks", 0)])
def test_the_command_shows_the_log_only_when_debugging(value, times):
    environment = os.environ | {"SOLDNER_DEBUG": value}
    ended = in_process("convert", write("in.csv", SEMICOLONS), "-", "--to", 18, env=environment)
    assert ended.returncode == 0
    assert ended.stderr.count(NOT_COMMA) == times
    assert "rejected comma" not in ended.stdout
