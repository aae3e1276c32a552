"""Decide which marks of a drawing are points, which label them, and which are neither.

A *marker* is any mark but a text: a POINT, a circle or a block reference.
"""

from typing import NamedTuple

import polars as pl

from .dxf_labels import suggests_ids
from .dxf_marks import BLOCK, CIRCLE, POINT, TEXT
from .dxf_matching import match_texts, near_any

_KIND, _LAYER = pl.col("kind"), pl.col("layer").str.to_lowercase()
# How much a marker says of its point, most first.
_WITH_ATTRIBUTES, _PLAIN_POINT, _PLAIN_BLOCK, _PLAIN_CIRCLE = range(4)
_HAS_ATTRIBUTES = pl.col("rank") == _WITH_ATTRIBUTES


class Choice(NamedTuple):
    """Sorts a drawing's marks into points, their labels, and the rest."""

    points: pl.DataFrame
    labels: pl.DataFrame  # each with its `owner`
    left_out: pl.DataFrame  # of which the user should hear


def choose_points(marks: pl.DataFrame, attributes: pl.DataFrame, wanted: list[str]) -> Choice:
    """Sort a drawing's marks into points, their labels and what is left out.

    The points come from the `wanted` layers, which are in lower case. Without any, they are the
    marks that are plainly points.
    """
    markers = _merged_by_place(marks.filter(_KIND != TEXT), attributes, wanted)
    texts = marks.filter(_KIND == TEXT)
    if wanted:
        return _on_named_layers(markers, texts, wanted)
    return _plainly_points(markers, texts, attributes)


def _merged_by_place(
    markers: pl.DataFrame, attributes: pl.DataFrame, wanted: list[str]
) -> pl.DataFrame:
    """Merge the marks of one point, such as a POINT with a circle around it.

    Of the kinds at a place, the one that says most is kept. Several POINTs, or several blocks with
    attributes, remain several points, and so do marks above one another. A block that stands on a
    POINT is marked `has_point`, and a POINT gets the name of the block that stands on it.
    """
    has_attributes = _is_among(attributes["mark"])
    rank = (
        pl.when(has_attributes)
        .then(_WITH_ATTRIBUTES)
        .when(_KIND == POINT)
        .then(_PLAIN_POINT)
        .when(_KIND == BLOCK)
        .then(_PLAIN_BLOCK)
        .otherwise(_PLAIN_CIRCLE)
    )
    markers = markers.with_columns(rank=rank, has_point=_KIND == POINT)
    if markers["rank"].unique().to_list() == [_PLAIN_POINT]:
        return markers
    markers = _with_levels(markers.with_columns(is_wanted=_LAYER.is_in(wanted)))
    place = ["x", "y", "is_wanted", "level"]
    # A symbol is often drawn at height 0 over a POINT that has the real height.
    height = pl.col("z").filter(_KIND == POINT).first().over(place)
    markers = markers.with_columns(
        has_point=pl.col("has_point").any().over(place),
        block=pl.col("block").fill_null(pl.col("block").drop_nulls().first().over(place)),
        xdata=pl.col("xdata").fill_null(pl.col("xdata").drop_nulls().first().over(place)),
        z=pl.when((_KIND != POINT) & (pl.col("z") == 0)).then(height.fill_null(0)).otherwise("z"),
    )
    markers = markers.filter(pl.col("rank") == pl.col("rank").min().over(place))
    is_point_of_its_own = pl.col("rank") <= _PLAIN_POINT  # or a block with attributes
    is_first_at_place = pl.int_range(pl.len()).over(place) == 0
    return markers.filter(is_point_of_its_own | is_first_at_place).drop("is_wanted", "level")


def _with_levels(markers: pl.DataFrame) -> pl.DataFrame:
    """Add the column `level`, which is Z where several points lie above one another, and else 0.

    A plain symbol at height 0 only decorates such points, and is dropped.
    """
    place, z = ["x", "y", "is_wanted"], pl.col("z")
    is_plain = pl.col("rank") > _PLAIN_POINT
    # A mark at height 0 is often a flat copy, and a circle need not be level with its POINT.
    true_z = pl.when((z != 0) | (_KIND == POINT)).then(z)
    markers = markers.with_columns(
        varies=true_z.max().over(*place, "rank") != true_z.min().over(*place, "rank"),
        raised=pl.when(~is_plain & (z != 0)).then(z),
    )
    differs = pl.col("raised").max().over(place) != pl.col("raised").min().over(place)
    is_stacked = (pl.col("varies").any().over(place) | differs).fill_null(False)
    markers = markers.with_columns(level=pl.when(is_stacked).then(z).otherwise(0.0))
    return markers.filter(~(is_stacked & is_plain & (z == 0))).drop("varies", "raised")


def _plainly_points(markers: pl.DataFrame, texts: pl.DataFrame, attributes: pl.DataFrame) -> Choice:
    """Choose as points the marks that are so beyond doubt, else the likeliest; add their labels."""
    labels = _labels_of(markers, texts)
    is_labelled = _is_among(labels["owner"])
    points = markers.filter(_is_certain(is_labelled, attributes))
    if points.is_empty():
        points = _likeliest_points(markers, texts, labels)
    if not points["mark"].equals(markers["mark"]):
        labels = _labels_of(points, _without(texts, points))
    rest = pl.concat([markers.select(texts.columns), texts])
    return Choice(points, labels, _without(_without(rest, points), labels))


def _is_certain(is_labelled: pl.Expr, attributes: pl.DataFrame) -> pl.Expr:
    """Give the expression that marks points beyond doubt: POINTs, symbols, labelled circles."""
    shared = attributes.filter(pl.col("mark").n_unique().over("tag") > 1)
    number_tags = [tag for tag in shared["tag"].unique() if suggests_ids(tag)]
    has_number = _is_among(shared.filter(pl.col("tag").is_in(number_tags))["mark"])

    # A north arrow, a scale bar or a title is a block that stands once, and is unlike the symbols.
    is_symbol = (_KIND == BLOCK) & ((pl.len().over("block") > 1) | has_number)
    is_annotated = is_labelled | _is_among(shared["mark"])
    layer_has_texts = (is_annotated | _HAS_ATTRIBUTES).any().over("layer")
    is_like_its_layer = is_annotated | ~layer_has_texts
    is_among_symbols = (_KIND == BLOCK) & is_symbol.any().over("layer") & is_like_its_layer
    # Circles also draw trees and shafts, so most of a layer's must have labels.
    is_point_circle = (_KIND == CIRCLE) & (is_labelled.mean().over("layer", "kind") > 0.5)
    return pl.col("has_point") | is_symbol | is_among_symbols | is_point_circle


def _likeliest_points(
    markers: pl.DataFrame, texts: pl.DataFrame, labels: pl.DataFrame
) -> pl.DataFrame:
    """Choose the points of a drawing in which none is certain, by the best evidence first."""
    annotated = markers.filter(_is_among(labels["owner"]) | _HAS_ATTRIBUTES)
    loose_texts = len(texts) - len(labels)
    if loose_texts > len(annotated):
        return _texts_as_points(texts)
    if len(annotated):
        return annotated
    blocks = markers.filter(_KIND == BLOCK)
    if len(blocks) >= len(markers) / 2:
        return blocks
    return markers.filter(_KIND == CIRCLE)


def _texts_as_points(texts: pl.DataFrame) -> pl.DataFrame:
    """Choose the texts that stand for points: those of the layer likeliest to hold point ids.

    Another layer joins if it is named for ids too, and does not mostly label those already chosen.
    """
    layers = texts.partition_by("layer")
    layers.sort(
        key=lambda part: (suggests_ids(part["layer"][0]), part["text"].n_unique()), reverse=True
    )
    points = layers[0]
    for layer in layers[1:]:
        if suggests_ids(layer["layer"][0]) and len(match_texts(points, layer)) <= len(layer) / 2:
            points = pl.concat([points, layer])
    return points.sort("mark")


def _on_named_layers(markers: pl.DataFrame, texts: pl.DataFrame, wanted: list[str]) -> Choice:
    """Choose as points what the `wanted` layers hold, and match labels from any layer to them.

    A wanted layer with only texts gives points too, unless those texts label other points.
    """
    points = markers.filter(_LAYER.is_in(wanted))
    # The other layers' points compete for the labels, but their circles are likelier to be trees.
    rivals = markers.filter(~_LAYER.is_in(wanted) & (_KIND != CIRCLE))
    rivals = _without(rivals, _copies(rivals, points))
    labels = _labels_of(pl.concat([points, rivals]).sort("mark"), texts)
    own_labels = labels.filter(pl.col("owner").is_in(points["mark"].implode()))
    doubtful = near_any(_placed(points), _without(texts, labels))
    is_label = _is_among(own_labels["mark"]) | _is_among(doubtful["mark"])
    has_only_texts = _LAYER.is_in(wanted) & ~pl.col("layer").is_in(points["layer"].implode())
    bare_texts = texts.filter(has_only_texts & (is_label.mean().over("layer") < 0.5))
    if len(bare_texts):
        if _are_stacked(bare_texts):
            bare_texts = _texts_as_points(bare_texts)
        points = pl.concat([points.select(texts.columns), bare_texts]).sort("mark")
        labels = _labels_of(points, _without(texts, points))
    label_layers = labels.join(points, left_on="owner", right_on="mark", how="semi")["layer"]
    is_on_label_layer = pl.col("layer").is_in(label_layers.implode())
    rest = texts.filter(_LAYER.is_in(wanted) | is_on_label_layer | _is_among(doubtful["mark"]))
    return Choice(points, labels, _without(_without(rest, points), labels))


def _copies(markers: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """Give the markers that mark one of the points again: at its height, or with either at 0."""
    heights = points.group_by("x", "y").agg(heights="z")
    z, others = pl.col("z"), pl.col("heights").list
    pairs = markers.join(heights, on=["x", "y"])
    return pairs.filter(others.contains(z) | others.contains(0.0) | (z == 0))


def _are_stacked(texts: pl.DataFrame) -> bool:
    """Tell whether most texts of other layers stand beside those of the first, as heights do."""
    is_first = pl.col("layer") == pl.col("layer").first()
    others = texts.filter(~is_first)
    return len(match_texts(texts.filter(is_first), others)) > len(others) / 2


def _labels_of(points: pl.DataFrame, texts: pl.DataFrame) -> pl.DataFrame:
    """Give the texts that clearly label one of the points, each with its `owner`."""
    return match_texts(_placed(points), texts)


def _placed(points: pl.DataFrame) -> pl.DataFrame:
    """Give the points whose x and y are finite."""
    return points.filter(pl.col("x").is_finite() & pl.col("y").is_finite())


def _is_among(marks: pl.Series) -> pl.Expr:
    """Give the expression that is true for a row whose `mark` is one of `marks`."""
    return pl.col("mark").is_in(marks.implode())


def _without(marks: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Give the rows of `marks` whose `mark` is not in `others`."""
    return marks.filter(~_is_among(others["mark"]))
