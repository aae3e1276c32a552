"""Notice titles and comments that look like points, since skipping them may lose a point.

    # 12,21702.55,18790.13        struck out, or a point with an odd name?
    # checked in 1931, 1932       a plain comment

Such a line need not have the table's columns. So it is judged by its words alone: two of them must
be written like the table's coordinates.
"""

import re
from collections.abc import Callable, Mapping, Sequence

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import counted
from .cell_kinds import Row, RowPattern

_DIGITS = re.compile("[0-9]+")
_MARKS_AND_SIGNS = "#!/%*;'=_+-−"
_FEWEST_DIGITS = 4  # shorter numbers are mostly those of sheets, pages or versions
_SHOWN_CHARACTERS = 60

PointTest = Callable[[str], bool]  # tells whether a line's text looks like a point


def point_test(data: Sequence[Row]) -> PointTest:
    """Make the test for lines that look like points of the table whose first rows are `data`."""
    pattern = RowPattern.of(data)
    cells = [row[place] for row in data if pattern.fits(row) for place in pattern.measured]
    known = set(_forms_in(" ".join(cells)))
    if pattern.has_fractions:  # then no year can pass for a coordinate, and the size may differ
        known |= {(marks, size + step) for marks, size in known for step in (-1, 1)}
    return lambda text: sum(form in known for form in _forms_in(text)) >= 2


def _forms_in(text: str) -> list[tuple[str, int]]:
    """Give each number's marks and its count of leading digits: ("9.9", 5) for -21702.55."""
    forms = []
    for word in text.split():
        runs = _DIGITS.findall(word)
        if sum(map(len, runs)) >= _FEWEST_DIGITS:
            forms.append((_DIGITS.sub("9", word.lstrip(_MARKS_AND_SIGNS)), len(runs[0])))
    return forms


def about_titles(titles: Mapping[int, str], data: Sequence[Row]) -> list[Diagnostic]:
    """Warn if any lines above a table look like its points. `titles` go by their lines, from 1."""
    lines = sorted(line for line, text in titles.items() if len(_forms_in(text)) >= 2)
    if lines:
        is_point = point_test(data)
        lines = [line for line in lines if is_point(titles[line])]
    if not lines:
        return []
    remedy = (
        "give points the columns of the table, or leave these lines out with "
        f"{option('--skip-rows', lines[-1])}"
    )
    return [skipped_warning("above the table", len(lines), lines[0], titles[lines[0]], remedy)]


def skipped_warning(where: str, count: int, line: int, text: str, remedy: str) -> Diagnostic:
    """Word the warning that some lines were skipped, with the number and text of the first."""
    first = f"{'in' if count == 1 else 'the first in'} line {line} ({text[:_SHOWN_CHARACTERS]!r})"
    return warning(
        "points_skipped",
        f"skipped {where}: {counted(count, 'line')} with numbers like the coordinates, {first}; "
        f"{remedy}",
    )
