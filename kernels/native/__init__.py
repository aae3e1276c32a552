"""Compile the kernels' loops to machine code with numba, and keep that code on disk."""

from .loop import Loop
from .vocabulary import (
    Bytes,
    Codes,
    Floats,
    Integers,
    Real,
    aligned_floats,
    bicubic,
    formula,
    inline,
    polynomial,
)

__all__ = [
    "Bytes",
    "Codes",
    "Floats",
    "Integers",
    "Loop",
    "Real",
    "aligned_floats",
    "bicubic",
    "formula",
    "inline",
    "polynomial",
]
