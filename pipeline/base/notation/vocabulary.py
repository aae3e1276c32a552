"""Load the words of configs/vocabulary.toml, in which headers and cells may be written."""

import functools
import tomllib
from pathlib import Path
from typing import Any

from ... import configs
from .names import name_keys


@functools.cache
def section(name: str) -> dict[str, list[str]]:
    """Give one table of the vocabulary, such as "axes": the spellings of each meaning."""
    found: dict[str, list[str]] = _document()[name]
    return found


@functools.cache
def whole_headers(meaning: str) -> set[str]:
    """Give the headers of one kind of column, such as "id", in the form of `name_key`."""
    return {key for word in section("columns")[meaning] for key in name_keys(word)}


@functools.cache
def _document() -> dict[str, Any]:
    return tomllib.loads(Path(configs.__file__).with_name("vocabulary.toml").read_text("utf-8"))
