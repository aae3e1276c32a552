"""Imports point one way, and the public interface is what it was."""

import ast
import graphlib
import importlib.util
import inspect
import sys
import tomllib
from collections import defaultdict

import soldner
from soldner import kernels
from soldner.formats.drivers import FORMATS, loaded
from support import ROOT

LAYERS = [
    *("kernels", "configs", "version", "base", "storage", "crs", "steps", "formats", "detect"),
    *("plan", "report", "fitting", "pages", "identification", "api", "accuracy", "jobs"),
    *("qgis_plugin", "cli"),
    *("__main__", "__init__"),
]


def nodes_that_run(node):
    """All of a module but its `if TYPE_CHECKING:` blocks."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from nodes_that_run(child)


def imports(folder, package):
    """(file, its top-level part, an absolute name that it imports), lazy imports included."""
    for path in (ROOT / folder).rglob("*.py"):
        parts = path.relative_to(ROOT / folder).with_suffix("").parts
        for node in nodes_that_run(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, parts[0], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), ".".join([package, *parts[:-1]])
                )
                yield from ((path, parts[0], f"{module}.{alias.name}") for alias in node.names)


def file_of(name):
    """The source file that holds an absolute name of ours."""
    parts = name.split(".")[1:]
    start = ROOT if parts[0] in ("kernels", "configs", "data") else ROOT / "pipeline"
    for path in (start.joinpath(*parts), start.joinpath(*parts[:-1])):
        for file in (path.with_suffix(".py"), path / "__init__.py"):
            if file.exists():
                return file
    raise AssertionError(name)


def test_kernels_know_no_polars_no_pipeline_and_no_files():
    found = list(imports("kernels", "soldner.kernels"))
    allowed = {"numpy", "scipy", "numba", "llvmlite", *sys.stdlib_module_names}
    assert len(found) > 100
    assert [
        name
        for *_, name in found
        if name.split(".")[0] not in allowed and not name.startswith("soldner.kernels.")
    ] == []
    assert {
        file.name for file, _, name in found if name.split(".")[0] in ("os", "pathlib", "io")
    } == {"code_cache.py"}


def test_the_pipeline_imports_one_way_and_compiles_nothing():
    found = list(imports("pipeline", "soldner"))
    own = [
        (file, part, name.split(".")[1])
        for file, part, name in found
        if name.startswith("soldner.")
    ]
    assert len(own) > 100
    assert [entry for entry in own if LAYERS.index(entry[2]) > LAYERS.index(entry[1])] == []
    assert [
        name
        for *_, name in found
        if name.startswith(("numba", "llvmlite")) or name.endswith(".Loop")
    ] == []


def test_no_modules_import_each_other_in_a_circle():
    needs = defaultdict(set)
    for file, _, name in [*imports("kernels", "soldner.kernels"), *imports("pipeline", "soldner")]:
        if name.startswith("soldner."):
            needs[file].add(file_of(name))
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) > 100


def test_steps_know_arrays_only():
    foreign = ("polars", "pyarrow", "soldner.formats", "soldner.detect", "soldner.base.notation")
    used = [name for _, part, name in imports("pipeline", "soldner") if part == "steps"]
    assert len(used) > 50
    assert [name for name in used if name.startswith(foreign)] == []


def test_each_format_has_its_reader_and_writer():
    for format in FORMATS:
        if format.reader:
            assert list(inspect.signature(loaded(format.reader)).parameters) == ["file"]
        if format.writer:
            given = list(inspect.signature(loaded(format.writer)).parameters)
            assert (given[0], given[2]) == ("frame", "metadata")


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {*ROOT.glob("pipeline/**/__init__.py"), *ROOT.glob("kernels/**/__init__.py")}
    assert found <= {file_of(f"{name}.__name__") for name in listed["packages"]}


def test_the_pipeline_holds_no_trigonometry():
    functions = {"sin", "cos", "tan", "atan2", "arctan", "arctan2"}
    for path in (ROOT / "pipeline").rglob("*.py"):
        used = {
            node.attr
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.Attribute)
        }
        assert not used & functions, path


def test_public_names_are_documented():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for module in (soldner, kernels):
        for name in set(module.__all__) - {"__version__"}:
            assert inspect.getdoc(getattr(module, name)), name
            assert name in manual


def test_the_fixed_signatures():
    def parameters(function):
        return list(inspect.signature(function).parameters)

    assert parameters(soldner.forward) == ["lat", "lon", "system", "method", "threads", "out"]
    assert parameters(soldner.inverse) == [
        "northing",
        "easting",
        "system",
        "method",
        "threads",
        "out",
    ]
    assert parameters(soldner.convert)[:3] == ["frame", "source", "target"]
    assert parameters(soldner.convert_file)[:4] == ["input", "output", "source", "target"]
