"""Imports point one way, and the public interface is what it was."""

import ast
import importlib.util
import inspect
import sys

import soldner
from soldner import kernels
from support import ROOT

LAYERS = [
    *(
        "kernels",
        "configs",
        "version",
        "base",
        "storage",
        "parsing",
        "crs",
        "systems",
        "reading",
        "plan",
    ),
    *(
        "review",
        "writing",
        "arrays",
        "frames",
        "files",
        "evidence",
        "jobs",
        "cli",
        "__main__",
        "__init__",
    ),
]


def imports(folder, package):
    """(file, its top-level part, an absolute name that it imports), lazy imports included."""
    for path in (ROOT / folder).rglob("*.py"):
        parts = path.relative_to(ROOT / folder).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, parts[0], alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), ".".join([package, *parts[:-1]])
                )
                yield from ((path.name, parts[0], f"{module}.{alias.name}") for alias in node.names)


def test_kernels_know_no_polars_no_pipeline_and_no_files():
    found = list(imports("kernels", "soldner.kernels"))
    allowed = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}
    assert len(found) > 100
    assert [
        name
        for *_, name in found
        if name.split(".")[0] not in allowed and not name.startswith("soldner.kernels.")
    ] == []
    assert {file for file, _, name in found if name.split(".")[0] in ("os", "pathlib", "io")} == {
        "code_cache.py"
    }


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
