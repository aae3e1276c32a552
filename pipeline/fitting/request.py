"""What `soldner fit` and `soldner.fit` are asked, and the reading of their lists."""

import dataclasses
import functools
import importlib
from dataclasses import dataclass

import numpy as np
import polars as pl
from threadpoolctl import ThreadpoolController

from ..base.diagnostics import option
from ..base.errors import InputError, UsageError, listed
from ..base.options import Options
from ..crs.fit_file import MODELS, Fit, InputRecord
from ..detect.columns import id_column, pick_column
from ..formats.catalogue import Catalogue
from .identical_points import identical_points
from .make_fit import make_fit
from .matching import MOST_POINTS, match, too_many_error, weights_in
from .model_choice import Wanted, choose_model
from .point_lists import PointList, ids_in, read_sides, spec_in
from .verdict import Limits

_MOST_FOR_ONE_THREAD = 2000  # points
# For each option that is a number: its least value, its limit, and the same in words.
_RANGES = {
    "--sigma": (
        1e-9,
        1e9,
        "a positive number: a coordinate's standard deviation in metres, or that of unit weight",
    ),
    "--smoothing": (0, 1e6, "0 or more, such as 0.01"),
    "--scale": (-999_999, 1e9, "the ppm by which the new lengths are longer, such as -250"),
    "--tolerance": (1e-9, 1e9, "a positive number of metres, such as 0.04"),
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of a fit. `options` describe the lists, as they would for a conversion."""

    options: Options
    source_columns: tuple[str, str] | None
    target_columns: tuple[str, str] | None
    id: str | None
    weights: str | None
    exclude: list[str]
    model: str
    smoothing: float | None
    sigma: float | None
    scale: float | None  # in ppm
    distribute: bool
    tolerance: float | None

    def __post_init__(self) -> None:
        """Refuse settings that are wrong, or that do not go together."""
        if self.model not in ("auto", *MODELS):
            raise UsageError(
                f"{option('--model')} is {self.model!r}, but must be auto or {listed(MODELS)}",
                code="bad_option",
            )
        numbers = {
            "--sigma": self.sigma,
            "--smoothing": self.smoothing,
            "--scale": self.scale,
            "--tolerance": self.tolerance,
        }
        for flag, value in numbers.items():
            least, most, expected = _RANGES[flag]
            if value is not None and not (_is_number(value) and least <= value < most):
                raise UsageError(
                    f"{option(flag)} is {value!r}, but must be {expected}", code="bad_option"
                )
        if not isinstance(self.distribute, bool):
            raise UsageError(
                f"{option('--distribute')} is {self.distribute!r}, but must be true or false",
                code="bad_option",
            )
        model = self.wanted.model
        for flag, owner in (("--smoothing", "spline"), ("--scale", "rigid")):
            if numbers[flag] is not None and model != owner:
                raise UsageError(
                    f"{option(flag)} belongs to the model {owner}, not to {model}; leave it out",
                    code="option_conflict",
                )
        if self.distribute and model == "spline":
            raise UsageError(
                f"a spline spreads the residuals itself; leave {option('--distribute', True)} out, "
                f"and give {option('--smoothing', 0)} to meet each point",
                code="option_conflict",
            )

    @property
    def wanted(self) -> Wanted:
        """Give the model with its settings. With "auto", a model's own option chooses it."""
        model = self.model
        if model == "auto" and self.smoothing is not None:
            model = "spline"
        elif model == "auto" and self.scale is not None:
            model = "rigid"
        scale = None if self.scale is None else 1 + self.scale * 1e-6
        return Wanted(model, self.smoothing, scale, self.distribute)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def fit_between(
    old: Catalogue, new: Catalogue | None, request: Request, inputs: list[InputRecord]
) -> Fit:
    """Make the fit of one list with both sides, or of two lists."""
    if new is None:
        _refuse_a_long_list(old, MOST_POINTS + len(request.exclude))
    old_list, new_list = read_sides(old, new or old, *_options_of_the_sides(request))
    if new is None:
        _refuse_shared_columns(old_list, new_list)
        column = _id_column(old, old_list.columns + new_list.columns, request)
        old_ids = new_ids = ids_in(old_list, column)
    else:
        old_ids, new_ids = _own_ids(old_list, request), _own_ids(new_list, request)
    matching = match(old_list, new_list, old_ids, new_ids, request.exclude)

    weights, weights_column = np.ones(len(matching.pairs)), None
    if request.weights:
        side = _side_with_column(request.weights, old_list, new_list)
        weights_column = pick_column(side.catalogue, request.weights)
        weights = weights_in(matching, side, weights_column)

    points = identical_points(matching, weights, request.options)
    threads = 1 if len(points.old) <= _MOST_FOR_ONE_THREAD else None
    with _linear_algebra().limit(limits=threads, user_api="blas"):
        return make_fit(
            points,
            choose_model(points, request.wanted),
            Limits(request.sigma, request.tolerance),
            weights_column=weights_column,
            inputs=inputs,
            options=request.options,
        )


def _side_with_column(name: str, old: PointList, new: PointList) -> PointList:
    """Give the new list if only that has a column of this name, and else the old one."""
    is_only_in_new = name in new.catalogue.schema and name not in old.catalogue.schema
    return new if is_only_in_new else old


@functools.cache
def _linear_algebra() -> ThreadpoolController:
    """Get hold of the thread pools of NumPy and SciPy.

    On small matrices, the two pools spend many times longer waiting for each other than working.
    """
    importlib.import_module("scipy.linalg")  # a controller sees only the libraries loaded so far
    return ThreadpoolController()


def _refuse_a_long_list(catalogue: Catalogue, most_rows: int) -> None:
    """Refuse a list of more than `most_rows` rows, before they are all read into memory."""
    if catalogue.frame.head(most_rows + 1).select(pl.len()).collect().item() > most_rows:
        raise too_many_error(catalogue.name)


def _refuse_shared_columns(old: PointList, new: PointList) -> None:
    """Refuse a single list in which a column was taken for both the old and the new side."""
    if set(old.columns) & set(new.columns):
        raise InputError(
            f"{old.name}: {listed(old.columns)} would be both the old and the new coordinates; "
            f"give {option('--from-columns')} and {option('--to-columns')}, or a second list with "
            f"{option('--with')}",
            code="bad_columns",
        )


def _id_column(catalogue: Catalogue, coordinates: list[str], request: Request) -> str | None:
    """Find the column of point ids: that of `--id`, else a guess; None if there is none."""
    if request.id:
        return pick_column(catalogue, request.id)
    return id_column(catalogue, [*coordinates, request.weights or ""])


def _own_ids(side: PointList, request: Request) -> list[str]:
    """Give the ids of one of two lists; refuse a list without any, as it cannot be matched."""
    column = _id_column(side.catalogue, side.columns, request)
    if not column:
        raise InputError(
            f"{side.name} has no column of point ids; name it with {option('--id')}",
            code="no_id_column",
        )
    # Rows without an id must not match just because they have the same number in both lists.
    return ids_in(side, column, unnamed=f"{side.side} row")


def _options_of_the_sides(request: Request) -> tuple[Options, Options]:
    """Give the options for reading the old list, and those for the new one.

    `--unit` describes the old side. So do `--angles` and `--ferro` if it has angles; otherwise they
    describe the new side.
    """
    options = request.options
    old = dataclasses.replace(options, columns=request.source_columns)
    new = dataclasses.replace(
        options, columns=request.target_columns, source=options.target, unit=None
    )
    if spec_in(options, options.source).is_angular:
        return old, dataclasses.replace(new, angles=None, ferro=False)
    return dataclasses.replace(old, angles=None, ferro=False), new
