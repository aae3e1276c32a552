"""Where a picture goes."""

from ..base.errors import UsageError, listed, require_extra
from .guards import check_output
from .paths import suffix_of

_SUFFIXES = (".png", ".svg", ".pdf")


def check_picture(path: str, needed: list[str], overwrite: bool) -> str:
    """Its format, as matplotlib names it. `needed` are the run's other files."""
    require_extra("matplotlib", "plot", "--plot")
    if suffix_of(path) not in _SUFFIXES:
        raise UsageError(f"--plot is {path!r}, but must end in one of {listed(_SUFFIXES)}")
    check_output(path, needed, overwrite)
    return suffix_of(path)[1:]
