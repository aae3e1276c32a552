"""A warning or note about some rows, which counts them and names the first.

Whoever finds the rows knows only their numbers, so the text has two placeholders:

    RowFinding("extrapolated", f"{ROWS} outside the hull{WHERE}", count=3, first=(8,))

`report/row_names.py` looks up the lines and labels, and the message becomes

    3 rows outside the hull, the first in line 10 (Punkt '109')
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from .diagnostics import Diagnostic, Level, note, warning
from .errors import counted

# Unicode's noncharacters, other than those of the placeholders in diagnostics.py.
ROWS = "\ufdd5"  # becomes "3 rows"
WHERE = "\ufdd6"  # becomes ", the first in line 10 (Punkt '109')", with its comma


@dataclass(frozen=True)
class RowFinding:
    """What some rows have in common, before it is worded as a `Diagnostic`."""

    code: str
    text: str
    count: int | None  # None if the rows were not counted
    first: tuple[int, ...]  # the first row, or the first few; the input's rows count from 0
    noun: str = "row"
    level: Level = "warning"
    detail: str = ""  # follows the text; of parts that are joined, the earliest one's stays
    names: tuple[str, ...] = ()  # of the `first` rows, once they have been looked up

    def diagnostic(self) -> Diagnostic:
        """Fill in the placeholders. Without `names`, the message does not say where."""
        where = ""
        if self.names:
            are_all_named = self.count == len(self.names)
            where = f", {'in' if are_all_named else 'the first in'} {', '.join(self.names)}"
        text = self.text.replace(ROWS, counted(self.count or 0, self.noun)).replace(WHERE, where)
        make = warning if self.level == "warning" else note
        return make(self.code, text + self.detail)


Finding = Diagnostic | RowFinding


def as_diagnostics(findings: Iterable[Finding]) -> list[Diagnostic]:
    """Word the findings about rows, and give the others as they are."""
    return [found.diagnostic() if isinstance(found, RowFinding) else found for found in findings]


def joined_findings(findings: Iterable[Finding]) -> list[Finding]:
    """Join the findings of a file's consecutive parts, so that each is said once.

    The rows of the same finding are added up, and those of the earliest part stay its first.
    """
    joined: dict[tuple[str, str], Finding] = {}
    for found in findings:
        key = found.code, found.text
        earlier = joined.get(key)
        if earlier is None:
            joined[key] = found
        elif isinstance(earlier, RowFinding) and isinstance(found, RowFinding) and earlier.count:
            joined[key] = replace(earlier, count=earlier.count + (found.count or 0))
    return list(joined.values())
