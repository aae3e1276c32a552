"""What every step can do, and a chain of steps."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..base.diagnostics import Diagnostic
from ..crs.datums.datum import OperationUsed
from ..kernels.native import Floats, Integers
from .points import Points
from .side import Side


class Description(NamedTuple):
    """What steps say of themselves, for the report and the metadata."""

    sides: tuple[Side, ...] = ()  # whose Soldner systems, with their methods, were used
    diagnostics: tuple[Diagnostic, ...] = ()
    fits: tuple[dict[str, Any], ...] = ()


class Step(ABC):
    """Converts both ways, and rejects the points that it cannot take."""

    @abstractmethod
    def forward(self, points: Points) -> Points: ...

    @abstractmethod
    def inverse(self, points: Points) -> Points: ...

    def describe(self) -> Description:
        return Description()


@dataclass(frozen=True)
class Inverse(Step):
    """A step run backwards."""

    step: Step

    def forward(self, points: Points) -> Points:
        return self.step.inverse(points)

    def inverse(self, points: Points) -> Points:
        return self.step.forward(points)

    def describe(self) -> Description:
        return self.step.describe()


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
        return Chain([Inverse(step) for step in reversed(self.steps)]).forward(points)

    def without(self, kind: type[Step]) -> "Chain":
        return Chain([step for step in self.steps if not isinstance(step, kind)])

    def describe(self) -> Description:
        fields = zip(*(step.describe() for step in self.steps), strict=True)
        return Description(*(sum(parts, ()) for parts in fields))


def completed(
    points: Points,
    first: Floats,
    second: Floats,
    left: Integers,
    used: Counter[OperationUsed],
    step: Step,
) -> Points:
    """The points at new coordinates, which for the rows `left` must still come from a step."""
    status = points.status
    if len(left):
        rest, status = step.forward(points.select(left)), status.copy()
        first[left], second[left], status[left] = rest.first, rest.second, rest.status
        used = used + rest.operations
    return replace(
        points, first=first, second=second, status=status, operations=points.operations + used
    )
