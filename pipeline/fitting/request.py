"""What `soldner fit` and `soldner.fit` are asked, and the reading of their lists."""

import dataclasses
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..base.diagnostics import option
from ..base.errors import InputError, UsageError, listed
from ..base.options import Options
from ..crs.fit_file import MODELS, Fit
from ..crs.specs import GEOGRAPHIC, spec_named
from ..crs.systems.registry import Registry
from ..detect.columns import id_column, pick_column
from ..formats.catalogue import Catalogue
from .identical_points import in_one_plane
from .make_fit import make_fit
from .matching import MOST_POINTS, paired, too_many, weights_in
from .point_lists import NEW, OLD, ids_in, read_side


@dataclass(frozen=True)
class Request:
    """`options` describe the lists, as they would for a conversion."""

    options: Options
    source_columns: tuple[str, str] | None
    target_columns: tuple[str, str] | None
    id: str | None
    weights: str | None
    exclude: list[str]
    model: str
    smoothing: float | None

    def __post_init__(self) -> None:
        if self.model not in ("auto", *MODELS):
            raise UsageError(
                f"{option('--model')} is {self.model!r}, but must be auto or {listed(MODELS)}",
                code="bad_option",
            )
        if self.smoothing is None:
            return
        if not (isinstance(self.smoothing, int | float) and 0 <= self.smoothing < 1e6):
            raise UsageError(
                f"{option('--smoothing')} is {self.smoothing!r}, but must be 0 or more, such as "
                "0.01",
                code="bad_option",
            )
        if self.model not in ("auto", "spline"):
            raise UsageError(
                f"{option('--smoothing')} belongs to a spline, not to {self.model}; leave it out",
                code="option_conflict",
            )


def fit_between(old: Catalogue, new: Catalogue | None, request: Request) -> Fit:
    """`new` is the second list, if there are two."""
    if new is None:
        rows = old.frame.head(MOST_POINTS + len(request.exclude) + 1).select(pl.len()).collect()
        if rows.item() > MOST_POINTS + len(request.exclude):
            raise too_many(old.name)
    catalogues = old, new or old
    sides = [
        read_side(c, o, s)
        for c, o, s in zip(catalogues, _options(request), (OLD, NEW), strict=True)
    ]
    if new is None and set(sides[0].columns) & set(sides[1].columns):
        raise InputError(
            f"{old.name}: {listed(sides[0].columns)} would be both the old and the new "
            f"coordinates; give {option('--from-columns')} and {option('--to-columns')}, or a "
            f"second list with {option('--with')}",
            code="bad_columns",
        )
    ids = []
    for catalogue, side in zip(catalogues, sides, strict=True):
        taken = side.columns if new else sides[0].columns + sides[1].columns
        taken = [*taken, request.weights or ""]
        column = pick_column(catalogue, request.id) if request.id else id_column(catalogue, taken)
        if new and not column:
            raise InputError(
                f"{catalogue.name} has no column of point ids; name it with {option('--id')}",
                code="no_id_column",
            )
        ids.append(ids_in(side, column))
    pairs = paired(sides[0], sides[1], ids[0], ids[1], request.exclude)
    weights = np.ones(len(pairs.ids))
    if request.weights:
        k = int(request.weights in catalogues[1].schema and request.weights not in old.schema)
        column, matched = (
            pick_column(catalogues[k], request.weights),
            (pairs.old_rows, pairs.new_rows),
        )
        weights = weights_in(sides[k], column, matched[k], pairs.ids)
    points = in_one_plane(sides[0], sides[1], pairs, weights, request.options)
    is_smoothed = request.model == "auto" and request.smoothing is not None
    model = "spline" if is_smoothed else request.model
    return make_fit(points, model, request.smoothing, request.options.caller)


def _options(request: Request) -> list[Options]:
    """`--unit` describes the old side; `--angles` and `--ferro` too, if it has angles."""
    options = request.options
    old = dataclasses.replace(options, columns=request.source_columns)
    new = dataclasses.replace(
        options, columns=request.target_columns, source=options.target, unit=None
    )
    if spec_named(options.source or GEOGRAPHIC, Registry.load(options.systems)).is_angular:
        return [old, dataclasses.replace(new, angles=None, ferro=False)]
    return [dataclasses.replace(old, angles=None, ferro=False), new]
