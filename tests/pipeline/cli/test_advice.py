"""No message advises an option that its command, function or job lacks.

The source is searched for every option that a message names. A message counts as reaching every
caller, unless `MEETS` says otherwise. So if a test fails on a new message, put its advice
into `if_available`, or enter here who can meet it.
"""

import argparse
import ast
import inspect
import re
import sys

import pytest

import soldner
import soldner.api.frames
import soldner.api.transform
from soldner.base.options import FIT_OPTIONS, IDENTIFY_OPTIONS, OPTIONS
from soldner.cli.parser import build_parser
from support import ROOT

SOURCES = {
    path.relative_to(ROOT / "pipeline").as_posix(): ast.parse(path.read_text("utf-8"))
    for path in (ROOT / "pipeline").rglob("*.py")
}
(COMMANDS,) = (
    action.choices
    for action in build_parser()._actions
    if isinstance(action, argparse._SubParsersAction)
)
FLAG = r"(?<![\w-])--[a-z][a-z-]*"
OTHER_KEYWORDS = {
    "source_columns": "--from-columns",
    "target_columns": "--to-columns",
    "new": "--with",
} | {item.name: item.flag for item in OPTIONS}


def flags_of(function, options):
    """The flags that stand for a function's own arguments, and for the options that it accepts."""
    names = [*inspect.signature(function).parameters, *options]
    return {OTHER_KEYWORDS.get(name, "--" + name.replace("_", "-")) for name in names}


ALL_OPTIONS = {item.name for item in OPTIONS}
FILE_OPTIONS = set(sys.modules["soldner.api.frames"]._FILE_OPTIONS)
TAKES = {name: set(parser._option_string_actions) for name, parser in COMMANDS.items()} | {
    "job": {item.flag for item in OPTIONS} - {"--plot"},
    "convert_file()": flags_of(soldner.convert_file, ALL_OPTIONS),
    "convert()": flags_of(soldner.convert, ALL_OPTIONS - FILE_OPTIONS),
    "transform()": flags_of(soldner.transform, sys.modules["soldner.api.transform"]._OPTIONS),
    "fit()": flags_of(soldner.fit, FIT_OPTIONS),
    "identify()": flags_of(soldner.identify, IDENTIFY_OPTIONS),
}

FIT, IDENTIFY = {"fit", "fit()"}, {"identify", "identify()"}
WRITE_CATALOGUES = {"convert", "job", "convert_file()"}
READ_FILES = WRITE_CATALOGUES | FIT | IDENTIFY | {"accuracy"}
READ_TABLES = READ_FILES | {"convert()"}
REPORT = WRITE_CATALOGUES | {"convert()", "point"}
CHANGE_DATUMS = REPORT | {"accuracy", "transform()"}
PLAN = CHANGE_DATUMS | FIT | IDENTIFY | {"explain"}
# `identify` reads a list as `local`, whatever it states, and passes on no error of its trials.
KNOW_THEIR_SOURCE = READ_TABLES - IDENTIFY

# Who can meet the messages of a folder, a file or a definition in it. The longest match holds.
MEETS = {
    "accuracy/": {"accuracy"},
    "api/identify.py": IDENTIFY,
    "base/notation/lengths.py": READ_TABLES | {"point"},
    "crs/datums/": CHANGE_DATUMS,
    "crs/specs.py": PLAN - IDENTIFY,
    "detect/": READ_TABLES | {"point"},
    "detect/columns.py:_check_nothing_left_out": READ_TABLES,
    "detect/columns.py:named_columns": READ_TABLES,
    "detect/file_crs.py": KNOW_THEIR_SOURCE,
    "detect/find_coordinates.py": READ_TABLES,
    "detect/fit_": CHANGE_DATUMS,
    "detect/header_crs.py": KNOW_THEIR_SOURCE | {"point"},
    "detect/header_units.py:_needed_for": KNOW_THEIR_SOURCE | {"point"},
    "detect/header_units.py:check_angles": KNOW_THEIR_SOURCE | {"point"},
    "detect/headerless.py": READ_TABLES,
    "detect/interpretation.py": KNOW_THEIR_SOURCE,
    "detect/labels.py": WRITE_CATALOGUES,
    "detect/settings.py": PLAN - IDENTIFY,
    "detect/system_columns.py": KNOW_THEIR_SOURCE - FIT,
    "detect/wkt_column.py": KNOW_THEIR_SOURCE,
    "fitting/": FIT,
    "formats/": READ_FILES,
    "formats/drivers.py:_check_writing_options": WRITE_CATALOGUES,
    "formats/drivers.py:output_format": WRITE_CATALOGUES,
    "formats/text/writer.py": WRITE_CATALOGUES,
    "identification/": IDENTIFY,
    "plan/": WRITE_CATALOGUES | {"convert()"},
    "plan/added_columns.py": PLAN - IDENTIFY,
    "report/": REPORT,
    "report/datum_seams.py": REPORT - {"point"},
    "report/mistakes.py:_angle_mistakes": REPORT | {"explain"},
    "report/mistakes.py:usual_mistakes": REPORT - {"point"},  # a typed point gets other advice
    "report/packed_angles.py": REPORT | FIT,
    "report/shape_findings.py": REPORT - {"point"},
    "storage/encoding.py": READ_FILES,
    "storage/local.py": READ_FILES - {"fit()"},
}
# Options that a message names only to a caller who has given them, or their counterpart.
ECHOES = {
    "base/options.py": "--all-layers --allow --from --ignore-crs --layer --report --strict --tiles",
    "detect/fit_direction.py:fit_in_use": "--method",
    "detect/interpretation.py:_epoch": "--epoch",
    "detect/interpretation.py:_interpret": "--densify",
    "detect/settings.py:Settings": "--districts --factors --from --unit",
    "detect/settings.py:_length_unit": "--unit",
    "fitting/tinshift.py": "--tinshift",
    "identification/advice.py:as_degrees": "--from",  # which it says is for `convert`
    "storage/guards.py:check_picture": "--plot",
}
# Definitions that name whichever option they were given, or that of their side.
NAME_ANY_OPTION = {
    "crs/datums/datum.py:unused_choice_warnings",
    "detect/system_columns.py:_column_named",
    "detect/system_columns.py:system_column",
    "fitting/crs_checks.py:_in_other_zones",
    "fitting/request.py:Request",
    "formats/drivers.py:check_reading_options",
}


def called(node):
    return ast.unparse(node.func) if isinstance(node, ast.Call) else None


def options_in(node, shared, is_guarded=False):
    """Yield each flag that some code names, and whether `if_available` guards it.

    `shared` has the same for the constants and helpers that hold a piece of advice.
    """
    if called(node) == "if_available":
        for number, argument in enumerate(node.args):
            yield from options_in(argument, shared, is_guarded or number == 0)
        return
    if called(node) == "option":
        yield node.args[0].value if is_literal(node.args[0]) else None, is_guarded
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        yield from ((flag, is_guarded or was) for flag, was in shared.get(node.id, ()))
    for child in ast.iter_child_nodes(node):
        yield from options_in(child, shared, is_guarded)


def is_literal(node):
    return isinstance(node, ast.Constant)


def named_options(sources):
    """List (place, flag, is_guarded) for each option named; a constant's where it is used."""
    shared = {"columns_option": [("--columns", False)]}
    constants, definitions = [], []
    for path, tree in sources.items():
        for node in tree.body:
            if isinstance(node, ast.Assign):
                constants.append(node)
            elif getattr(node, "name", None) != "columns_option":
                definitions.append((f"{path}:{getattr(node, 'name', '')}", node))
    for node in constants * 2:  # twice, since one may be made of another
        if found := list(options_in(node.value, shared)):
            shared[ast.unparse(node.targets[0])] = found
    return [(place, *found) for place, node in definitions for found in options_in(node, shared)]


def entry_for(place, table, default):
    matches = [key for key in table if place.startswith(key)]
    return table[max(matches, key=len)] if matches else default


def misplaced_advice(sources):
    """List (place, flag, caller) wherever a caller can meet an option that it lacks."""
    found = set()
    for place, flag, is_guarded in named_options(sources):
        if flag is None:
            callers = [] if place in NAME_ANY_OPTION else ["any"]
        elif not any(flag in flags for flags in TAKES.values()):
            callers = ["any"]
        elif is_guarded or flag in entry_for(place, ECHOES, "").split():
            callers = []
        else:
            callers = [name for name in entry_for(place, MEETS, TAKES) if flag not in TAKES[name]]
        if flag == "--columns" and place.startswith("detect/"):  # which a fit renames for its side
            callers = set(callers) - FIT
        found |= {(place, flag, caller) for caller in callers}
    return sorted(found, key=str)


def test_no_message_in_the_source_advises_an_option_that_its_caller_lacks():
    assert misplaced_advice(SOURCES) == []


@pytest.mark.parametrize(
    ("path", "advice", "lacking"),
    [
        ("detect/signs.py", "option('--columns')", {"point"}),
        ("detect/signs.py", "if_available(option('--grid'), option('--columns'))", {"point"}),
        ("formats/gis/new.py", "option('--all-layers')", FIT | IDENTIFY | {"accuracy"}),
        ("report/new.py", "option('--sheet')", {"point", "convert()"}),
        ("report/new.py", "if_available(option('--sheet'))", set()),
        ("report/new.py", "if_available(option('--shiet'))", {"any"}),
        ("crs/new.py", "option('--systems')", {"run", "qgis-plugin"}),
    ],
)
def test_a_message_that_is_added_later_is_judged_too(path, advice, lacking):
    sources = {path: ast.parse(f"def check(): raise InputError('no; give ' + {advice})")}
    assert {caller for *_, caller in misplaced_advice(sources)} == lacking


def test_the_tables_above_name_only_places_that_have_such_messages():
    places = {place for place, *_ in named_options(SOURCES)}
    keys = [*MEETS, *ECHOES, *NAME_ANY_OPTION]
    assert [key for key in keys if not any(place.startswith(key) for place in places)] == []


def foreign_flags(text, command):
    """List the flags in a text that a command lacks; in `soldner other …`, those that it lacks."""
    found = []
    for other, rest in re.findall(r"soldner (\w+)([^`\n#]*)", text):
        if other in COMMANDS:
            found += [flag for flag in re.findall(FLAG, rest) if flag not in TAKES[other]]
            text = text.replace(f"soldner {other}{rest}", "")
    return found + [flag for flag in re.findall(FLAG, text) if flag not in TAKES[command]]


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_help_names_only_its_own_options(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "500")  # or a flag might be broken at its hyphen
    assert foreign_flags(COMMANDS[command].format_help(), command) == []


def imports_of(tree):
    return {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_own_code_spells_out_only_its_own_options(command):
    own = SOURCES[f"cli/{command.replace('-', '_')}.py"]
    helpers = imports_of(own) - {"parser"} | {"exiting"}
    trees = [own, *(SOURCES[path] for name in helpers if (path := f"cli/{name}.py") in SOURCES)]
    nodes = [node for tree in trees for node in ast.walk(tree)]
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    printed = [  # the commands that `identify` prints, each judged as the command that it is
        node.elts
        for node in nodes
        if isinstance(node, ast.List) and ast.unparse(node).startswith("['soldner', ")
    ]
    texts = [" ".join(word.value for word in words if is_literal(word)) for words in printed]
    judged = docstrings.union(*printed)
    texts += [str(node.value) for node in nodes if is_literal(node) and node not in judged]
    assert [flag for text in texts for flag in foreign_flags(text, command)] == []
