"""Test identical points for blunders, by their studentised leave-one-out errors.

The worst point is set aside, and the test repeated. All up to the last significant one are
suspect, so that two blunders cannot hide each other (Rosner's generalised ESD procedure).
"""

import numpy as np

from .least_squares import Adjustment, rms

SIGNIFICANCE = 0.01  # the chance that a list without a blunder has a suspect
_HARMLESS = 0.002  # metres; the rounding of a list
_USUAL = 3  # times the others' RMS; a real network's accuracy varies from place to place
_MOST = 300


def suspects(adjustment: Adjustment) -> list[int]:
    """The worst first."""
    c, diagonal = adjustment.c.copy(), adjustment.q_diagonal.copy()
    form, freedom = adjustment.quadratic_form, adjustment.freedom
    steps = min((freedom + 1) // 3, _MOST)
    taken_out = np.zeros((steps, len(c)), complex)
    aside: dict[int, float] = {}  # with its error
    found: list[int] = []
    least = 1e-9 * diagonal.max()
    for step in range(steps):
        shares = np.abs(c) ** 2 / np.where(diagonal > least, diagonal, np.inf)
        worst = int(shares.argmax())
        if form <= 0 or abs(c[worst]) <= _HARMLESS * diagonal[worst]:
            break
        aside[worst] = abs(c[worst]) / diagonal[worst]
        # The share follows Fisher's F with 2 and 2(freedom − 1) degrees, whose tail is a power.
        chance = max(1 - shares[worst] / form, 0) ** (freedom - step - 1)
        column = adjustment.q_column(worst) - taken_out[:step, worst].conj() @ taken_out[:step]
        taken_out[step] = column / np.sqrt(diagonal[worst])
        c -= column * c[worst] / diagonal[worst]
        diagonal -= np.abs(taken_out[step]) ** 2
        form -= shares[worst]
        if chance * (len(c) - step) < SIGNIFICANCE:
            usual = rms(c[diagonal > least] / diagonal[diagonal > least])
            found = [point for point, error in aside.items() if error > _USUAL * usual]
    return found
