"""Notes and warnings as values, and the way in which any message names an option.

A message is worded once, where its cause is found. But the same advice is `--ferro` on the command
line, `ferro=True` in Python and `ferro = true` in a job file, and the code that finds the cause
does not know who asked. So `option` puts a placeholder into the text, and `worded` fills it in
when the message reaches the user.

Nor has every command every option. Advice that some who can meet it could not follow goes into
`if_available`, and `worded` leaves it out for them.
"""

import functools
import json
import os
import re
import shlex
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from .warning_codes import WARNING_CODES

Level = Literal["note", "warning"]
_Style = Literal["keyword", "flag", "key"]
Value = str | float | bool | None

# Unicode reserves these noncharacters for a program's own use, so no user's text holds them.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
_IF, _ELSE, _END = "\ufdd2", "\ufdd3", "\ufdd4"
_ALTERNATIVES = re.compile(f"{_IF}([^{_IF}{_ELSE}]*){_ELSE}([^{_IF}{_END}]*){_END}")
_PLACEHOLDER = re.compile(f"{_OPEN}([^{_OPEN}{_CLOSE}]*){_CLOSE}")

_ON_WINDOWS = os.name == "nt"

# Any other keyword is its flag with underscores.
_KEYWORDS = {
    "--from": "source",
    "--to": "target",
    "--from-columns": "source_columns",
    "--to-columns": "target_columns",
    "--with": "new",
}
# These stand for a value that the user must choose, so they get no quotes.
_METAVARS = ("SYSTEM", "FILE", "CODE", "COLUMN", "NAME", "METRES")


@dataclass(frozen=True)
class Caller:
    """Who asked, which decides how an option is spelt, and which options can be advised."""

    style: _Style
    lacks: frozenset[str] = frozenset()  # the flags of `convert` that it does not take

    PYTHON: ClassVar["Caller"]
    COMMAND: ClassVar["Caller"]
    JOB: ClassVar["Caller"]

    def without(self, flags: Iterable[str]) -> "Caller":
        """Give a caller that spells options alike, but does not take these."""
        return _caller(self.style, self.lacks | frozenset(flags))

    def __reduce__(self) -> tuple[Any, ...]:
        """Keep `caller is Caller.JOB` true on a cluster's worker, which gets it pickled."""
        return _caller, (self.style, self.lacks)


@functools.cache
def _caller(style: _Style, lacks: frozenset[str]) -> Caller:
    """Give the one object for each caller."""
    return Caller(style, lacks)


Caller.PYTHON = _caller("keyword", frozenset())
Caller.COMMAND = _caller("flag", frozenset())
Caller.JOB = _caller("key", frozenset())


class Diagnostic(NamedTuple):
    """Something that a run has to say.

    Programs go by the `code`, which never changes. The `text` is for people, and may hold the
    placeholders of `option`.
    """

    code: str
    level: Level
    text: str

    def message(self, caller: Caller) -> str:
        """Give the text with its options spelt as the caller would write them."""
        return worded(self.text, caller)

    def to_record(self, caller: Caller) -> dict[str, str]:
        """Give the entry for a report's `diagnostics`."""
        return {"code": self.code, "level": self.level, "message": self.message(caller)}


def note(code: str, text: str) -> Diagnostic:
    """Make a note: a diagnostic that says what was guessed, assumed or left out."""
    return Diagnostic(code, "note", text)


def warning(code: str, text: str) -> Diagnostic:
    """Make a warning: a diagnostic that says what deserves a look, and what to do about it.

    This only makes the value. `errors.warn` and `console.say_warnings` show it.
    """
    assert code in WARNING_CODES, f"{code} is missing from warning_codes.py"
    return Diagnostic(code, "warning", text)


def of_level(level: Level, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Keep only the notes, or only the warnings."""
    return [diagnostic for diagnostic in diagnostics if diagnostic.level == level]


def option(flag: str, value: Value = None) -> str:
    """Make a placeholder for an option in a message, which `worded` later spells for the caller.

    `value` is the one advised, if any; True is for a switch.
    """
    return f"{_OPEN}{json.dumps([flag, value])}{_CLOSE}"


def names_an_option(text: str) -> bool:
    """Tell whether a text holds a placeholder of `option`."""
    return bool(_PLACEHOLDER.search(text))


def if_available(advice: str, otherwise: str = "") -> str:
    """Mark a part of a message that is only for a caller that takes all the options in it.

    Any other caller reads `otherwise`, which may itself be so marked.
    """
    return f"{_IF}{advice}{_ELSE}{otherwise}{_END}"


def without_advice_on(text: str, flags: Collection[str]) -> str:
    """Settle each `if_available` in a text, for a caller that lacks these flags."""

    def choose(found: re.Match[str]) -> str:
        is_lacking = any(f'{_OPEN}["{flag}"' in found[1] for flag in flags)
        return found[2] if is_lacking else found[1]

    while _ALTERNATIVES.search(text):  # the innermost first
        text = _ALTERNATIVES.sub(choose, text)
    return text


def worded(text: str, caller: Caller) -> str:
    """Spell each option in a text as the caller would write it, and keep the advice it can use."""

    def fill_in(placeholder: re.Match[str]) -> str:
        """Spell one placeholder's option; leave it as it is if it cannot be read."""
        try:
            flag, value = json.loads(placeholder[1])
        except (ValueError, TypeError):  # a file's name held the two characters after all
            return placeholder[0]
        return spelling(flag, value, caller)

    return _PLACEHOLDER.sub(fill_in, without_advice_on(text, caller.lacks))


def with_option_renamed(text: str, old_flag: str, new_flag: str) -> str:
    """Replace one option by another in a text's placeholders.

    A fit needs that for its two kinds of `--columns`.
    """
    return text.replace(f'{_OPEN}["{old_flag}"', f'{_OPEN}["{new_flag}"')


def spelling(flag: str, value: Value, caller: Caller) -> str:
    """Write an option as a flag, a keyword argument or a line of a job file."""
    if caller.style == "flag":
        if value is None or value is True:
            return flag
        return f"{flag} {shell_word(str(value))}"

    key = flag.removeprefix("--").replace("-", "_")
    if caller.style == "key":
        if value is None:
            return f"`{key}`"
        return f"{key} = {value if value in _METAVARS else json.dumps(value, ensure_ascii=False)}"

    keyword = _KEYWORDS.get(flag, key)
    if value is None:
        return f"{keyword}="
    return f"{keyword}={value if value in _METAVARS else repr(value)}"


def shell_word(value: str) -> str:
    """Quote a value for the user's shell, unless it is plain; umlauts count as plain."""
    if _ON_WINDOWS:
        return _windows_word(value)
    return value if re.fullmatch(r"[\w,:./+-]+", value) else shlex.quote(value)


def _windows_word(value: str) -> str:
    """Quote a value for both cmd and PowerShell, which share only double quotes."""
    if re.fullmatch(r"[\w:./\\+-]+", value):
        return value
    # Within those, PowerShell would act on $ and `. Only cmd sets the variable PROMPT.
    if re.search("[$`]", value) and "PROMPT" not in os.environ:
        return "'" + value.replace("'", "''") + "'"
    # The program's own parser halves the backslashes before a quote.
    doubled = re.sub(r'(\\+)(?="|$)', r"\1\1", value)
    return '"' + doubled.replace('"', '""') + '"'
