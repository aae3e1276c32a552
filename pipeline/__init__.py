"""Convert catalogues of trig points between latitude/longitude and Soldner coordinates.

The names in `__all__` and in `soldner.kernels.__all__` are the public interface. Every
other module is internal.
"""

import importlib
from typing import TYPE_CHECKING

from .base.errors import InputError, OutputError, SoldnerError, SoldnerWarning, UsageError
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .api.arrays import forward, inverse
    from .api.files import convert_file
    from .api.fit import fit
    from .api.frames import convert
    from .api.identify import identify
    from .api.transform import transform
    from .crs.fit_file import Fit
    from .crs.systems.registry import system
    from .crs.systems.system import System
    from .identification.result import Identification
    from .report.report import Report

__all__ = [
    "Fit",
    "Identification",
    "InputError",
    "OutputError",
    "Report",
    "SoldnerError",
    "SoldnerWarning",
    "System",
    "UsageError",
    "__version__",
    "convert",
    "convert_file",
    "fit",
    "forward",
    "identify",
    "inverse",
    "system",
    "transform",
]

# Loaded on first use, so that `soldner --help` and an idle job import neither numpy nor polars.
_HOMES = {
    "Fit": ".crs.fit_file",
    "Identification": ".identification.result",
    "Report": ".report.report",
    "System": ".crs.systems.system",
    "convert": ".api.frames",
    "convert_file": ".api.files",
    "fit": ".api.fit",
    "forward": ".api.arrays",
    "identify": ".api.identify",
    "inverse": ".api.arrays",
    "system": ".crs.systems.registry",
    "transform": ".api.transform",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "kernels":
            return importlib.import_module(".kernels", __name__)
        if name not in _HOMES:
            raise AttributeError(f"module 'soldner' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
