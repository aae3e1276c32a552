"""From Python source through numba to object code, and its cache."""

from .loop import Loop
from .vocabulary import Bytes, Codes, Floats, Integers, Real, bicubic, formula, inline, polynomial

__all__ = [
    "Bytes",
    "Codes",
    "Floats",
    "Integers",
    "Loop",
    "Real",
    "bicubic",
    "formula",
    "inline",
    "polynomial",
]
