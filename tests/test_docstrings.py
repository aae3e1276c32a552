"""Run the `>>>` examples in the source, and ask one of every public function."""

import doctest
import importlib
import inspect

import pytest

import soldner
from soldner import kernels
from support import ROOT

PUBLIC_FUNCTIONS = [
    value
    for package in (soldner, kernels)
    for value in (getattr(package, name) for name in package.__all__)
    if inspect.isfunction(value)
]
MODULES_WITH_EXAMPLES = [
    ".".join([package, *path.relative_to(ROOT / folder).with_suffix("").parts])
    for folder, package in (("pipeline", "soldner"), ("kernels", "soldner.kernels"))
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


def test_every_public_function_has_an_example():
    assert len(PUBLIC_FUNCTIONS) > 20
    assert [
        function.__name__ for function in PUBLIC_FUNCTIONS if ">>> " not in function.__doc__
    ] == []


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed
