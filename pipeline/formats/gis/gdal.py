"""Apply GDAL's settings and collect its warnings, and leave the caller's process as it was.

Both are state of the whole process, and blocks in several threads overlap in any order. They cannot
take turns, since a writer's block waits for rows from a reader's block in another thread. So the
first block to begin saves the caller's state, and the last to end restores it.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from pyogrio import errors, get_gdal_config_option, set_gdal_config_options

from ...base.diagnostics import Diagnostic, warning
from ...crs.offline import WARNING_FILTERS_LOCK

GDAL_ERRORS = (errors.DataSourceError, errors.DataLayerError)
FIELD_PREFIX = "GDAL:OGR:"  # of the keys under which an Arrow field carries its properties
JSON_TYPE = "arrow.json"
_HARMLESS = (
    "'crs' was not provided",
    "More than one layer",
    "does not support open option",
    "Non-conformant content",  # of a GeoPackage's times, which `misfit_values` checks
    "parsed incompletely",  # of a .dbf, which `misread_values` checks to its last row
    "Measured (M) geometry types",  # the plan warns of M values, and names the row
    "Non closed ring",  # likewise
    "same name (identifier)",  # GDAL declares GML's gml:identifier twice, and fills one column
)


@dataclass(eq=False)
class _Listener:
    """Holds the warnings that one open block of `gdal_warnings` has heard."""

    thread: int = field(default_factory=threading.get_ident)
    texts: dict[str, None] = field(default_factory=dict)  # a set that keeps its order


_listeners: list[_Listener] = []
_callers_filters = contextlib.ExitStack()  # closing it restores them

# By a setting's name: the caller's value, and then that of each open block. The last one holds.
_values: dict[str, list[bool | int | str | None]] = {}
# It is reentrant, since the garbage collector may end an abandoned reader's block at any time.
_values_lock = threading.RLock()


@contextlib.contextmanager
def gdal_warnings(into: list[Diagnostic]) -> Iterator[None]:
    """Catch GDAL's warnings within the block, and append up to three that matter to `into`."""
    listener = _Listener()
    with WARNING_FILTERS_LOCK:
        if not _listeners:
            _callers_filters.enter_context(warnings.catch_warnings(action="always"))
            warnings.showwarning = _pass_to_listeners
        _listeners.append(listener)
    try:
        yield
    finally:
        with WARNING_FILTERS_LOCK:
            _listeners.remove(listener)
            if not _listeners:
                _callers_filters.close()
    new = [text for text in list(listener.texts) if not any(part in text for part in _HARMLESS)]
    into += [warning("gdal_warning", f"GDAL says: {text[:300]}") for text in new[:3]]


def _pass_to_listeners(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    """Give a warning to the innermost block of its thread.

    polars reads in threads of its own, which have no block. Their warnings go to every block.
    """
    if category not in (RuntimeWarning, UserWarning):
        return
    everyone = _listeners.copy()
    own = [listener for listener in everyone if listener.thread == threading.get_ident()]
    hearing = [own[-1]] if own else everyone
    for listener in hearing:
        listener.texts[str(message)] = None


@contextlib.contextmanager
def gdal_settings(settings: Mapping[str, bool | int | str]) -> Iterator[None]:
    """Apply some of GDAL's settings within the block."""
    with _values_lock:
        for name, value in settings.items():
            _values.setdefault(name, [get_gdal_config_option(name)]).append(value)
        set_gdal_config_options(settings)
    try:
        yield
    finally:
        with _values_lock:
            for name, value in settings.items():
                _withdraw(name, value)


def _withdraw(name: str, value: bool | int | str) -> None:
    """Take one block's value of a setting back, and apply that of another block or the caller."""
    callers, *ours = _values.pop(name)
    ours.remove(value)
    if ours:
        _values[name] = [callers, *ours]
    set_gdal_config_options({name: ours[-1] if ours else callers})
