"""GDAL's settings, and what it says, as our errors and warnings."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping

from pyogrio import errors, get_gdal_config_option, set_gdal_config_options

from ...base.diagnostics import Diagnostic, warning

GDAL_ERRORS = (errors.DataSourceError, errors.DataLayerError)
_HARMLESS = (
    "'crs' was not provided",
    "More than one layer",
    "does not support open option",
    "Non-conformant content",  # of a GeoPackage's times, which `misfit_values` checks
    "truncated to 254",  # `Fields` counts these
)


@contextlib.contextmanager
def gdal_warnings(into: list[Diagnostic]) -> Iterator[None]:
    """Collect the first few warnings that GDAL gives within the block."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        yield
    said = (str(w.message) for w in caught if w.category in (RuntimeWarning, UserWarning))
    new = [text for text in dict.fromkeys(said) if not any(part in text for part in _HARMLESS)]
    into += [warning("gdal_warning", f"GDAL says: {text[:300]}") for text in new[:3]]


@contextlib.contextmanager
def gdal_settings(settings: Mapping[str, bool | int | str]) -> Iterator[None]:
    """Apply some of GDAL's settings within the block, since they hold for the whole process."""
    before = {name: get_gdal_config_option(name) for name in settings}
    set_gdal_config_options(settings)
    try:
        yield
    finally:
        set_gdal_config_options(before)
