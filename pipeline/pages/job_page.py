"""Write the page of a job, which lists its inputs and links to the page of each output."""

from pathlib import Path
from typing import Literal, NamedTuple

from ..base.options import Options
from ..crs.fit_file import read_fit
from .rendering import write_page


class InputLine(NamedTuple):
    """What became of one input in this run. What is not known of it is None."""

    input: str
    outcome: Literal["failed", "converted", "unchanged", "vanished"]
    message: str | None = None  # why it failed
    output: str | None = None
    link: str | None = None  # to the output's page, relative to the job's
    rows: int | None = None
    rejected: int | None = None
    warnings: int | None = None


def write_job_page(lines: list[InputLine], totals: str, options: Options, path: Path) -> None:
    """Write a job's HTML page, one line an input. `totals` counts them by outcome, in words."""
    fit = options.files().get("fit")
    write_page(
        "job.html",
        path,
        lines=lines,
        totals=totals,
        remarks=options.remark,
        fit_warnings=len(read_fit(fit).warnings) if fit else 0,
        map=None,
    )
