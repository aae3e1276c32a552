"""What a conversion did: the object behind the summary and `--report`."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict

from ..base.row_findings import Finding
from ..steps.statuses import FIRST_REJECTION, STATUSES
from ..version import VERSION

if TYPE_CHECKING:
    from .datum_seams import Crossing

REPORT_FORMAT = 1
EDGES = ("west", "south", "east", "north")


class RejectedRecord(TypedDict):
    """A rejected row, as a report lists it."""

    row: int  # counted from 1
    line: int | None  # of a text file
    status: str
    values: dict[str, int | float | str | None]  # of the columns that the conversion read
    layer: NotRequired[str | None]


@dataclass(frozen=True, kw_only=True)
class Report:
    """The outcome of `soldner.convert_file`.

    Attributes:
        input: The input, as it was given.
        output: The output, as it was given.
        source: What the input was taken to be in.
        target: What it was converted into.
        datum: The datum that the input was taken to be on.
        methods: The methods used.
        by_status: The number of rows by `conversion_status`.
        by_system: Those numbers for each system.
        max_deviation_m: The furthest that a converted row is from the exact solution.
        max_edge_gap_m: For lines and polygons, the furthest that the converted middle of an edge
            lies from the new straight edge. None for points.
        extent: Where the converted points lie: `west`, `south`, `east` and `north`, in degrees
            from Greenwich. None if that is not known.
        extent_datum: The datum that those degrees are on, which need not be the output's.
        fit: The fit's `name`, `model`, `source`, `target`, `rms_m`, `leave_one_out_m`, its numbers
            of `points` and `suspects`, and whether it ran `backwards`. None without a fit.
        datum_operations: Each operation's `name`, stated `accuracy_m` and `rows`, and the
            `missing_grid` that would do better, with its `missing_grid_accuracy_m`. Where they
            apply, also `pinned`, `outside_area`, `epoch` and `lacks_epoch`.
        rejected_rows: The first few, each with `row`, `line`, `status` and its `values`; with
            `all_layers`, also its `layer`.
        notes: What was guessed or assumed.
        warnings: What deserves a look.
        diagnostics: The notes and warnings together, each with its `code`, `level` and `message`.
        remarks: The lines of `remark`.
    """

    input: str
    output: str
    source: str
    target: str
    datum: str
    methods: list[str]
    by_status: dict[str, int]
    by_system: dict[str, dict[str, int]]
    max_deviation_m: float
    max_edge_gap_m: float | None = None
    extent: dict[str, float] | None = None
    extent_datum: str | None = None
    fit: dict[str, Any] | None = None
    datum_operations: list[dict[str, Any]]
    rejected_rows: list[RejectedRecord]
    notes: list[str]
    warnings: list[str]
    diagnostics: list[dict[str, str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # So that a report made of several can add up the rows that a warning is about.
    _findings: tuple[Finding, ...] = field(default=(), repr=False, compare=False)
    # For shapes, so that a report made of several can find a seam that lies between two of them.
    _crossings: "tuple[Crossing, ...]" = field(default=(), repr=False, compare=False)

    @property
    def rows(self) -> int:
        """The number of rows read, and written."""
        return sum(self.by_status.values())

    @property
    def rejected(self) -> int:
        """The number of rows written without coordinates."""
        return rejected_among(self.by_status)

    def to_dict(self) -> dict[str, Any]:
        """Give the report as JSON values, as `--report FILE.json` writes it."""
        totals = {"rows": self.rows, "rejected": self.rejected}
        public = {name: value for name, value in asdict(self).items() if not name.startswith("_")}
        return {"format_version": REPORT_FORMAT, "version": VERSION, **totals, **public}


def extent_text(report: Report, decimals: int) -> str:
    """Write a report's extent in degrees, and name their datum if the run changed datum.

    The same degrees on the output's datum may be a place some hundred metres away.
    """
    from ..crs.area_of_use import area_text  # loads NumPy, which an idle job does without

    assert report.extent
    west, south, east, north = (report.extent[edge] for edge in EDGES)
    text = area_text((west, south, east, north), decimals)
    changed_datum = report.datum_operations or report.fit
    return f"{text} on {report.extent_datum}" if changed_datum and report.extent_datum else text


def rejected_among(by_status: dict[str, int]) -> int:
    """Add up the rejected rows in some counts by status."""
    return sum(by_status.get(status, 0) for status in STATUSES[FIRST_REJECTION:])
