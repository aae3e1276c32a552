"""How far points disagree with a model, and how that changes when some are left out.

Every model is linear in the new coordinates y. So it has a Hermitian matrix Q for which y*Qy is the
sum of squares that the adjustment minimises. With c = Qy, a fit without the points S misses them
by −Q[S, S]⁻¹ c[S]. Leaving points out therefore needs no second adjustment.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..native import Floats
from .plane_map import Complex

Matrix = NDArray[Any]  # complex for a Helmert fit, else real
Rows = Sequence[int]

UNCHECKED = 1e-9  # a redundancy below this is none


@dataclass(frozen=True)
class Misfit:
    """Q and c of one adjustment. Q is given by columns, since it can be too large to form."""

    c: Complex
    diagonal: Floats  # of Q
    full_diagonal: Floats  # what it would be if no parameter had to be estimated
    columns: Callable[[Rows], Matrix]  # of Q
    squares: float  # y*Qy
    freedom: int  # in points, each of which has two coordinates

    @property
    def is_checked(self) -> NDArray[np.bool_]:
        """Tell which points the others can check; a point that is left out is not among them."""
        return self.diagonal > UNCHECKED * self.full_diagonal

    def errors(self) -> Complex:
        """Give each point's error in a fit without it, or NaN where there is no such fit."""
        errors = np.full(len(self.c), math.nan, complex)
        checked = self.is_checked
        errors[checked] = -self.c[checked] / self.diagonal[checked]
        return errors

    def shares(self) -> Floats:
        """Give by how much the sum of squares falls without each point; NaN if it is unchecked."""
        return np.abs(self.errors()) ** 2 * self.diagonal

    def errors_together(self, rows: Rows) -> Complex:
        """Give the errors of some points in a fit without all of them, or NaN if there is none."""
        block = self.columns(rows)[rows]
        if not _can_be_left_out(block, self.full_diagonal[rows]):
            return np.full(len(rows), math.nan, complex)
        return np.asarray(-np.linalg.solve(block, self.c[rows]))

    def diagonal_alone(self, rows: Rows) -> Floats:
        """Give the entry of Q that each of some points has when the others of them are left out."""
        return np.asarray(1 / np.linalg.inv(self.columns(rows)[rows]).diagonal().real)

    def without(self, rows: Rows) -> "Misfit":
        """Give the misfit of the other points. All points keep their indices."""
        if not rows:
            return self
        taken = self.columns(rows)
        gain = taken @ np.linalg.inv(taken[rows])
        diagonal = self.diagonal - np.einsum("ij,ij->i", gain, taken.conj()).real
        diagonal[rows] = 0
        explained = np.vdot(self.c[rows], np.linalg.solve(taken[rows], self.c[rows])).real
        return replace(
            self,
            c=self.c - gain @ self.c[rows],
            diagonal=diagonal,
            columns=lambda wanted: self.columns(wanted) - gain @ taken[wanted].conj().T,
            squares=max(self.squares - float(explained), 0.0),
            freedom=self.freedom - len(rows),
        )

    def worst_subset(self, size: int) -> tuple[list[int], float] | None:
        """Find the `size` points without which the rest fit best, by trying every subset.

        Give them and the sum of squares that is left; None if no such subset can be left out.
        """
        candidates = np.flatnonzero(self.is_checked).tolist()
        if len(candidates) < size:
            return None
        q = self.columns(list(range(len(self.c))))
        subsets = np.array(list(itertools.combinations(candidates, size)))
        blocks = q[subsets[:, :, None], subsets[:, None, :]]
        possible = _can_be_left_out(blocks, self.full_diagonal[subsets])
        if not possible.any():
            return None
        subsets, blocks = subsets[possible], blocks[possible]
        c = self.c[subsets][:, :, None]
        explained = (c.conj() * np.linalg.solve(blocks, c)).sum(axis=(1, 2)).real
        worst = int(explained.argmax())
        return subsets[worst].tolist(), max(self.squares - float(explained[worst]), 0.0)

    def worst_in_turn(self, steps: int) -> Iterator[tuple[int, float]]:
        """Leave the worst point out again and again; yield it and the sum of squares that is left.

        This does what `without` would, but keeps one row for each step and copies nothing.
        """
        rest = self
        taken = np.zeros((steps, len(self.c)), self.columns([0]).dtype)
        for step in range(steps):
            if not rest.is_checked.any():
                return
            shares = rest.shares()
            worst = int(np.nanargmax(shares))
            column = self.columns([worst])[:, 0] - taken[:step, worst].conj() @ taken[:step]
            taken[step] = column / math.sqrt(rest.diagonal[worst])
            diagonal = rest.diagonal - np.abs(taken[step]) ** 2
            diagonal[worst] = 0
            rest = replace(
                rest,
                c=rest.c - column * (rest.c[worst] / rest.diagonal[worst]),
                diagonal=diagonal,
                squares=max(rest.squares - float(shares[worst]), 0.0),
            )
            yield worst, rest.squares


def _can_be_left_out(blocks: Matrix, full_diagonals: Floats) -> NDArray[np.bool_]:
    """Tell for blocks of Q whether the other points still determine the model."""
    scale = np.sqrt(full_diagonals)
    redundancies = np.linalg.eigvalsh(blocks / (scale[..., :, None] * scale[..., None, :]))
    return np.asarray(redundancies.min(axis=-1) > UNCHECKED)
