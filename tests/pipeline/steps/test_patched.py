"""Which cells get a patch, shown with made-up steps."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_array_equal

from soldner.kernels.approximation.patchwork import Lattice
from soldner.steps.fast_path import WithFallback
from soldner.steps.patched import Patched
from soldner.steps.points import Points
from soldner.steps.statuses import OK, OUTSIDE_FIT, TOO_FAR
from soldner.steps.step import Chain, SmoothStep, Step


class Arch(SmoothStep):
    """Lifts the first coordinate, most where the second is 0.2, which no sample has."""

    def forward(self, points):
        return points.moved_to(points.first - 0.1 * (points.second - 0.2) ** 2, points.second)

    inverse = forward


class Fence(Step):
    """Gives a status to the points beyond a line, and leaves their coordinates alone."""

    def __init__(self, line, status, is_declared):
        self.line, self.status, self.is_declared = line, status, is_declared

    def forward(self, points):
        return points.rejecting(points.first > self.line, self.status)

    inverse = forward

    def has_border_in(self, before, after):
        return (before.high[0] > self.line) & self.is_declared


def statuses(steps, first, second):
    """Run some steps by the fast path, over one cell from −1 to 1."""
    plain, lines = Chain(steps), np.array([-1.0, 1.0])
    patched = Patched(steps, object(), lambda _: Lattice(lines, lines, 3), metres=1.0)
    return WithFallback(patched, plain).forward(Points.at(np.array(first), np.array(second))).status


def test_a_border_that_only_the_bulge_between_two_samples_crosses():
    steps = [Arch(), Fence(0.998, OUTSIDE_FIT, is_declared=True)]
    assert_array_equal(statuses(steps, [0.999, 0.0], [0.2, 0.0]), [OUTSIDE_FIT, OK])


def test_a_cell_with_a_rejected_sample_gets_no_patch():
    steps = [Fence(0.5, TOO_FAR, is_declared=False)]
    assert_array_equal(statuses(steps, [0.9, 0.0], [0.0, 0.0]), [TOO_FAR, OK])


def test_the_deviation_of_the_rows_that_fall_back_counts():
    class Approximate(Step):
        def __init__(self, deviation, needs_fallback=None):
            self.changes = {"deviation": deviation, "needs_fallback": needs_fallback}

        def forward(self, points):
            return replace(points, **self.changes)

        inverse = forward

    for fast, fallback in ((0.001, 0.25), (0.25, 0.001)):
        step = WithFallback(Approximate(fast, np.array([False, True])), Approximate(fallback))
        assert step.forward(Points.at(np.zeros(2), np.zeros(2))).deviation == 0.25
