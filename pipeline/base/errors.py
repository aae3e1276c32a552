"""The exceptions, and the phrases that their messages share."""

import contextlib
import importlib.util
import warnings
from collections.abc import Iterable, Iterator

from .diagnostics import Caller, Diagnostic, of_level, worded

_POLARS_SUFFIX = "\n\nThis error occurred in the following expression"
_LONGEST_REASON = 300  # characters

# Ends a message about a missing or wrong `--from`.
TRY_IDENTIFY = "`soldner identify` finds the system of a list"


class SoldnerError(Exception):
    """A fault that the user can mend; the message says how.

    Attributes:
        code: A stable name for the kind of fault, such as "output_exists".
    """

    def __init__(self, *args: object, code: str = "unspecified") -> None:
        self.code = code
        self.text = ""  # the message, with its options not yet spelt for any caller
        if args:
            # polars raises our errors anew, with its expression appended.
            self.text = str(args[0]).partition(_POLARS_SUFFIX)[0]
            args = (self.message(Caller.PYTHON), *args[1:])
        super().__init__(*args)

    def message(self, caller: Caller) -> str:
        """Word the error for the command or a job; `str(error)` words it for Python."""
        return worded(self.text, caller)


class UsageError(SoldnerError, ValueError):
    """An argument or option is wrong, or several do not go together."""


class InputError(SoldnerError, ValueError):
    """A catalogue, or a systems, districts, grid or job file, cannot be used."""


class OutputError(SoldnerError):
    """The result cannot be written. Whatever was there before is untouched."""


class SoldnerWarning(UserWarning):
    """The conversion ran, but something about its input deserves a look.

    Attributes:
        code: The warning's stable name, as `allow=` takes it.
    """

    def __init__(self, *args: object, code: str = "unspecified") -> None:
        super().__init__(*args)
        self.code = code


@contextlib.contextmanager
def errors_worded_for(caller: Caller) -> Iterator[None]:
    """Within the block, keep errors from advising an option that a Python function lacks."""
    try:
        yield
    except SoldnerError as error:
        error.args = (error.message(caller), *error.args[1:])
        raise


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    """Issue the warnings among some diagnostics, in the name of the public function's caller."""
    for found in of_level("warning", diagnostics):
        warnings.warn(SoldnerWarning(found.message(Caller.PYTHON), code=found.code), stacklevel=3)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Suggest the choices that resemble a word, as a phrase to append; give "" if none does."""
    import difflib

    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower)
    if not close:
        return ""
    # "format" may mean "log_format" as well as "output_format"; a slip has one best match.
    containing = [choice for choice in close if word.lower() in choice.split("_")]
    suggestions = [repr(by_lower[choice]) for choice in containing or [close[0]]]
    return f" (did you mean {' or '.join(suggestions)}?)"


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items with commas; past the first `most`, only say how many more there are."""
    texts = [str(item) for item in items]
    if len(texts) <= most:
        return ", ".join(texts)
    return f"{', '.join(texts[:most])} and {len(texts) - most} more"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 row" and "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def reason(error: BaseException) -> str:
    """Give the first line of another library's error, cut short, for use in our messages."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return (str(error).strip() or type(error).__name__).splitlines()[0][:_LONGEST_REASON]


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Refuse to go on without an optional dependency, and say how to install it."""
    if importlib.util.find_spec(module) is None:
        raise SoldnerError(
            f'{purpose} needs the extra soldner[{extra}]: run `pip install ".[{extra}]"` in a '
            f"checkout of soldner, or `pip install {module}`",
            code="missing_extra",
        )
