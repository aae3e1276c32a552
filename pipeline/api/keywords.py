"""Errors are written for the command. In Python they must name keywords instead of flags."""

import contextlib
import re
from collections.abc import Iterator, Mapping

from ..base.errors import SoldnerError
from ..base.options import FLAG, OPTIONS
from ..crs.units import unit_named

_BY_FLAG = {option.flag: option for option in OPTIONS}
_FLAG = re.compile(r"""(?<![\w-])(--[a-z]+(?:-[a-z]+)*)(?: ('[^']*'|[^\s;()]*[^\s;(),.:]))?""")
_VALUE = re.compile(r"'.*|.*[0-9:,].*|[A-Z]+|geographic|nearest")


def in_keywords(message: str, spelling: Mapping[str, str] | None = None) -> str:
    """Turn `--from EPSG:4326` into `source='EPSG:4326'`. `spelling` adds further flags."""

    def keyword(found: re.Match[str]) -> str:
        flag, word = found.groups()
        option, rest = _BY_FLAG.get(flag), f" {word}" if word else ""
        name = (spelling or {}).get(flag, option.name if option else None)
        if name is None:
            return found[0]
        if option and option.kind is FLAG:
            return f"{name}=True{rest}"
        is_choice = option and (
            word in option.kind.metavar.split("|") or (name == "unit" and unit_named(word or ""))
        )
        if word and (is_choice or _VALUE.fullmatch(word)):
            is_bare = word.startswith("'") or (word.isalpha() and word.isupper())
            return f"{name}={word if is_bare else repr(word)}"
        return f"{name}={rest}"

    return _FLAG.sub(keyword, message)


@contextlib.contextmanager
def keywords_in_errors(spelling: Mapping[str, str] | None = None) -> Iterator[None]:
    """Also a decorator."""
    try:
        yield
    except SoldnerError as error:
        error.args = (in_keywords(str(error), spelling),)
        raise
