"""Read our TOML files, however an editor saved them, and write our JSON files."""

import json
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from ..base.errors import InputError, did_you_mean, listed, reason
from .encoding import guess_encoding, utf8_chunks

FORMAT_VERSION = 1  # of systems, districts and job files
SINGLE_QUOTES = r"put a path with backslashes into single quotes, as in 'C:\Users\lists'"


def read_toml(path: str) -> dict[str, Any]:
    """Read a TOML file, and check and remove its optional `version` key."""
    try:
        file = Path(path)
        text = b"".join(utf8_chunks(file, guess_encoding(file, path), path)).decode()
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        document = tomllib.loads(text)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {reason(error)}; check the path", code="cannot_read"
        ) from None
    except RecursionError:
        raise InputError(
            f"{path} nests its brackets too deeply to be read; flatten it", code="bad_toml"
        ) from None
    except tomllib.TOMLDecodeError as error:
        remedy = (
            "mend that line (text and angles in degrees, minutes and seconds need straight quotes, "
            "and numbers a decimal point)"
        )
        if _is_caused_by_backslashes(text):
            remedy = SINGLE_QUOTES
        raise InputError(f"{path} is not valid TOML: {error}; {remedy}", code="bad_toml") from None
    if (version := document.pop("version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise InputError(
            f"{path} has version = {version!r}, but this soldner reads version {FORMAT_VERSION}; "
            "upgrade soldner",
            code="newer_format",
        )
    return document


def _is_caused_by_backslashes(text: str) -> bool:
    """Tell whether text would be valid TOML with slashes in place of its backslashes."""
    try:
        tomllib.loads(text.replace("\\", "/"))
    except (tomllib.TOMLDecodeError, RecursionError):
        return False
    return True


def check_keys(table: Mapping[str, Any], allowed: Collection[str], where: str) -> None:
    """Refuse a key that would otherwise be ignored."""
    for key in table:
        if key not in allowed:
            remedy = did_you_mean(key, allowed) or f"; the keys are {listed(allowed, 40)}"
            raise InputError(f"{where}: unknown key {key!r}{remedy}", code="unknown_key")


def write_json(document: object, path: Path) -> None:
    """Write indented JSON. It is in ASCII, so that even an undecodable file name survives."""
    path.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n", encoding="ascii")
