"""Every message has a code, and names options as its reader would write them."""

import ast
import json
import pickle
import re

import polars as pl
import pytest

import soldner
from needs import ON_WINDOWS
from soldner.base.diagnostics import Caller, if_available, option, warning, worded
from soldner.base.warning_codes import WARNING_CODES
from support import RAUENBERG, ROOT, converted, rauenberg, write

SOURCES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "pipeline").rglob("*.py")}
OF_A_WHOLE_COMMAND = r"`soldner [^`]*`|--config [A-Z]"  # ours, or GDAL's ogr2ogr
FROM_FERRO = pl.DataFrame({"lat": [RAUENBERG[0]], "lon": [RAUENBERG[1] + 17 + 40 / 60]})


def nodes_of(kind):
    for path, tree in SOURCES.items():
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


@pytest.mark.parametrize(
    ("given", "flag", "keyword", "key"),
    [
        (("--ferro", True), "--ferro", "ferro=True", "ferro = true"),
        (("--from", "EPSG:4326"), "--from EPSG:4326", "source='EPSG:4326'", 'from = "EPSG:4326"'),
        (("--to", "SYSTEM"), "--to SYSTEM", "target=SYSTEM", "to = SYSTEM"),
        (("--skip-rows", 2), "--skip-rows 2", "skip_rows=2", "skip_rows = 2"),
        (
            ("--columns", "Höhe a,b"),
            '--columns "Höhe a,b"' if ON_WINDOWS else "--columns 'Höhe a,b'",
            "columns='Höhe a,b'",
            'columns = "Höhe a,b"',
        ),
        (("--grid",), "--grid", "grid=", "`grid`"),
    ],
)
def test_an_option_is_spelt_for_its_caller(given, flag, keyword, key):
    callers = Caller.COMMAND, Caller.PYTHON, Caller.JOB
    assert [worded(option(*given), caller) for caller in callers] == [flag, keyword, key]


def test_advice_is_only_for_a_caller_that_takes_its_options():
    grid, fit = (f"give {option(flag, 'FILE')}" for flag in ("--grid", "--fit"))
    text = f"no way; {if_available(grid, if_available(fit, 'ask'))}{if_available(f', or {fit}')}"
    said = [
        worded(text, Caller.COMMAND.without(lacks))
        for lacks in ([], ["--fit"], ["--grid"], ["--grid", "--fit"])
    ]
    assert said == [
        "no way; give --grid FILE, or give --fit FILE",
        "no way; give --grid FILE",
        "no way; give --fit FILE, or give --fit FILE",
        "no way; ask",
    ]


def test_a_caller_is_the_same_after_pickling():
    assert pickle.loads(pickle.dumps(Caller.JOB)) is Caller.JOB


def test_one_warning_reaches_three_callers(cli):
    write("in/list.parquet", FROM_FERRO)
    with pytest.warns(soldner.SoldnerWarning, match="give ferro=True") as caught:
        soldner.convert(FROM_FERRO, target=18)
    assert [(found.message.code, found.filename) for found in caught] == [
        ("likely_mistake", __file__)
    ]
    assert "give ferro=True" in converted("in/list.parquet", target=18)[1].warnings[0]
    assert "give --ferro" in cli("convert in/list.parquet out.csv --to 18").err
    write("job.toml", 'input = "in"\noutput = "out"\nto = 18\nlog_format = "json"')
    events = map(json.loads, cli("run job.toml").err.splitlines())
    (warned,) = [event for event in events if event["event"] == "doubt"]
    assert "give ferro = true" in warned["message"] and warned["code"] == "likely_mistake"


def test_an_error_from_inside_a_batch_keeps_its_code_and_its_callers_spelling(cli):
    rows = pl.concat([rauenberg(system=["18"]), rauenberg(system=["19"])])
    write("list.parquet", rows)
    assert "add --partition to" in cli("convert list.parquet out.parquet --geometry").err
    with pytest.raises(soldner.UsageError, match="add partition=True to") as caught:
        converted("list.parquet", geometry=True)
    assert caught.value.code == "several_crss"
    with pytest.raises(soldner.InputError) as caught:
        soldner.convert(
            pl.DataFrame({"x": [1.0], "y": [1.0], "system": ["bavaria"]}),
            "column:system",
            "geographic",
        )
    assert caught.value.code == "ambiguous_axes"


@pytest.mark.parametrize("name", ["--ferro", "\ufdd0--ferro\ufdd1", "\ufdd07\ufdd1"])
def test_a_users_text_is_never_taken_for_an_option(name):
    with pytest.raises(soldner.InputError, match=f"no catalogue found at {name}.csv"):
        converted(f"{name}.csv")


def test_errors_and_warnings_survive_pickling():
    for kind in (soldner.InputError, soldner.SoldnerWarning):
        copy = pickle.loads(pickle.dumps(kind("text", code="a_code")))
        assert (type(copy), str(copy), copy.code) == (kind, "text", "a_code")


def test_the_report_lists_its_notes_and_warnings_with_codes():
    write("list.csv", "Breite;Länge\n52,45;31,03\n")
    report = converted("list.csv", target=18)[1].to_dict()
    assert {tuple(found) for found in report["diagnostics"]} == {("code", "level", "message")}
    for level in ("note", "warning"):
        messages = [found["message"] for found in report["diagnostics"] if found["level"] == level]
        assert messages and messages == report[f"{level}s"]
    assert {"delimiter_guessed", "likely_mistake"} <= {
        found["code"] for found in report["diagnostics"]
    }


def test_the_manual_explains_each_warning():
    page = (ROOT / "docs/warnings.md").read_text("utf-8")
    explained = re.findall(r"^\| `(\w+)` \| [^|]+ \| [^|]+ \|$", page, re.MULTILINE)
    assert sorted(explained) == sorted(set(WARNING_CODES))


def test_each_warning_in_the_source_is_listed_and_the_reverse():
    named = {
        call.args[0].value
        for _, call in nodes_of(ast.Call)
        if ast.unparse(call.func) == "warning" and isinstance(call.args[0], ast.Constant)
    }
    texts = {node.value for path, node in nodes_of(ast.Constant) if path.name != "warning_codes.py"}
    assert len(named) > 30 and named <= set(WARNING_CODES) <= texts
    with pytest.raises(AssertionError):
        warning("not_listed", "text")


def test_each_error_has_a_code():
    kinds = ("SoldnerError", "UsageError", "InputError", "OutputError")
    calls = [(path, call) for path, call in nodes_of(ast.Call) if ast.unparse(call.func) in kinds]
    assert len(calls) > 100
    assert [(path.name, call.lineno) for path, call in calls if not call.keywords] == []


def test_only_the_command_spells_a_flag_out_in_a_message():
    docstrings = {node.value for _, node in nodes_of(ast.Expr)}
    spelt_out = [
        (path.name, node.value)
        for path, node in nodes_of(ast.Constant)
        if path.parent.name not in ("cli", "qgis_plugin")  # the plugin takes the command's flags
        if path.name != "options.py" and node not in docstrings
        if re.search(r" --[a-z]|^--[a-z-]+ ", re.sub(OF_A_WHOLE_COMMAND, "", str(node.value)))
    ]
    assert spelt_out == []
