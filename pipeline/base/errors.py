"""The exceptions, and the phrases that their messages share."""

import importlib.util
import re
import shlex
from collections.abc import Iterable

_POLARS_SUFFIX = "\n\nThis error occurred in the following expression"


class SoldnerError(Exception):
    """A fault that the user can mend; the message says how."""

    def __init__(self, *args: object) -> None:
        # polars raises our errors anew, with its expression appended.
        super().__init__(
            *(a.partition(_POLARS_SUFFIX)[0] if isinstance(a, str) else a for a in args)
        )


class UsageError(SoldnerError, ValueError):
    """An argument or option is wrong, or several do not go together."""


class InputError(SoldnerError, ValueError):
    """A catalogue, or a systems, districts, grid or job file, cannot be used."""


class OutputError(SoldnerError):
    """The result cannot be written. Whatever was there before is untouched."""


class SoldnerWarning(UserWarning):
    """The conversion ran, but something about its input deserves a look."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A suggestion to append to a sentence, or nothing."""
    import difflib

    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower)
    close = [choice for choice in close if word.lower() in choice.split("_")] or close[:1]
    return f" (did you mean {' or '.join(repr(by_lower[c]) for c in close)}?)" if close else ""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short where there are many."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def quoted(value: str) -> str:
    """An option's value as a shell takes it."""
    return value if re.fullmatch(r"[\w,:./+-]+", value) else shlex.quote(value)


def counted(number: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def reason(error: BaseException) -> str:
    """Another library's error in one line."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return (str(error).strip() or type(error).__name__).splitlines()[0][:300]


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Say how to install an optional dependency that is missing."""
    if importlib.util.find_spec(module) is None:
        raise SoldnerError(
            f'{purpose} needs the extra soldner[{extra}]: run `pip install ".[{extra}]"` in a '
            f"checkout of soldner, or `pip install {module}`"
        )
