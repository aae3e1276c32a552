"""What every step can do, and a chain of steps."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base.diagnostics import Diagnostic
from ..kernels.native import Floats
from .endpoint import Endpoint
from .points import Mask, Points

Point = tuple[float, float]


class Description(NamedTuple):
    """What steps say of themselves, for the report and the metadata."""

    endpoints: tuple[Endpoint, ...] = ()  # whose Soldner systems, with their methods, were used
    diagnostics: tuple[Diagnostic, ...] = ()
    fits: tuple[dict[str, Any], ...] = ()


class Cells(NamedTuple):
    """Some cells of the fast path as they reach or leave a step: a box about each."""

    low: Floats  # [first or second, cell]
    high: Floats
    middles: Points

    @classmethod
    def about(cls, samples: Points, count: int, bulge: float) -> "Cells":
        """Put a box about the samples of `count` cells, wider by the share `bulge` of its size.

        The samples come in rounds of one for each cell, and the last round has the middles.
        """
        values = np.reshape((samples.first, samples.second), (2, -1, count))
        low, high = values.min(axis=1), values.max(axis=1)
        margin = bulge * (high - low)
        return cls(low - margin, high + margin, samples.select(np.arange(-count, 0)))

    def touch_180(self) -> Mask:
        """Find the cells, in degrees, in which the longitude may jump by 360°."""
        return np.asarray((self.low[1] <= -180) | (self.high[1] >= 180))


class Step(ABC):
    """Converts both ways, and rejects the points that it cannot take.

    A step needs only `forward` and `inverse`. The methods after `describe` serve the fast path;
    a step that gives its borders must give its `settings` too.
    """

    @abstractmethod
    def forward(self, points: Points) -> Points: ...

    @abstractmethod
    def inverse(self, points: Points) -> Points: ...

    def describe(self) -> Description:
        """Give what the report and the metadata say of this step; by default, nothing."""
        return Description()

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells within which `forward` may jump, have a kink or change a status."""
        return np.ones(len(before.middles.first), bool)

    def moves_nothing(self) -> bool:
        """Tell whether every point keeps its coordinates, unless it is rejected."""
        return False

    def has_few_borders(self) -> bool:
        """Tell whether most cells of a few kilometres are clear of this step's borders.

        They are not for a grid, or a fit's local correction, which bend at each node.
        """
        return True

    def settings(self) -> Hashable:
        """Give what the results depend on beyond the SPECs and the datum shift, to key a cache."""
        return None

    def forward_one(self, point: Point) -> Point | None:
        """Convert one point without arrays, to the same bits; None if it needs `forward`."""
        return None

    def inverse_one(self, point: Point) -> Point | None:
        """Convert one point backwards without arrays; None if it must go through `inverse`."""
        return None


class OneWayStep(Step):
    """A step of the fast path. That is made for a finished chain, so it never runs backwards."""

    def inverse(self, points: Points) -> Points:
        raise NotImplementedError(f"{type(self).__name__} runs only forwards")


class SmoothStep(Step):
    """A step without borders."""

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Mark no cell, since a smooth step has no borders."""
        return np.zeros(len(before.middles.first), bool)


@dataclass(frozen=True)
class Inverse(Step):
    """A step run backwards."""

    step: Step

    def forward(self, points: Points) -> Points:
        """Run the wrapped step backwards."""
        return self.step.inverse(points)

    def inverse(self, points: Points) -> Points:
        """Run the wrapped step forwards."""
        return self.step.forward(points)

    def describe(self) -> Description:
        return self.step.describe()

    def moves_nothing(self) -> bool:
        return self.step.moves_nothing()

    def has_border_in(self, before: Cells, after: Cells) -> Mask:
        """Find the cells that the wrapped step's borders cross, with before and after exchanged."""
        return self.step.has_border_in(after, before)

    def forward_one(self, point: Point) -> Point | None:
        """Run the wrapped step backwards on one point; None if that needs arrays."""
        return self.step.inverse_one(point)


def unwrapped(step: Step) -> Step:
    """Give the step inside an `Inverse`, and any other step as it is."""
    return step.step if isinstance(step, Inverse) else step


@dataclass(frozen=True)
class Chain(Step):
    """Steps run in order, or backwards."""

    steps: Sequence[Step]

    @np.errstate(invalid="ignore", over="ignore")  # bad values get a status, not a warning
    def forward(self, points: Points) -> Points:
        for step in self.steps:
            points = step.forward(points)
        return points

    def inverse(self, points: Points) -> Points:
        """Run each step backwards, from the last to the first."""
        return Chain([Inverse(step) for step in reversed(self.steps)]).forward(points)

    def without(self, kind: type[Step]) -> "Chain":
        """Give a chain without the steps of a class; one inside an `Inverse` stays."""
        return Chain([step for step in self.steps if not isinstance(step, kind)])

    def describe(self) -> Description:
        """Join the descriptions of all steps, in their order."""
        fields = zip(*(step.describe() for step in self.steps), strict=True)
        return Description(*(sum(parts, ()) for parts in fields))

    def forward_one(self, point: Point) -> Point | None:
        """Run one point through all steps without arrays; None as soon as one gives None."""
        for step in self.steps:
            if not (moved := step.forward_one(point)):
                return None
            point = moved
        return point
