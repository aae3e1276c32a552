"""Match the texts of a drawing to the points that they label, and find each point's number."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...base.notation.headers import header_key
from ...base.notation.vocabulary import whole_headers

_REACH = 6  # in text heights: how far a label may stand from its point
_CLEARLY_NEARER = 2  # how many times as far the next point must be
_NEIGHBOURS = 6  # among which a label's own point is sought, in a crowd
_FEWEST_VOTES = 3  # labels at one offset from their points, from which that is no chance
_CHUNK_ROWS = 100_000
_DECIMAL = r"^\s*(?i:[a-z]\s*=\s*)?[-+]?[0-9]+[.,][0-9]+\s*m?\s*$"  # such as a height
_ID_WORDS = re.compile(r"(?i)nr\b|num|pkt|punkt|point|\bpt|\bp?no\b|\bid\b|name|#")
_OTHER_WORDS = re.compile(r"(?i)h(ö|oe|o)he|height|elev|level|code|desc|east|north|^[xyzh]$")


def match_texts(markers: pl.DataFrame, texts: pl.DataFrame) -> pl.DataFrame:
    """Match texts to the markers that they label, and give the texts whose marker is clear.

    Each gets the columns `owner`, which is that marker's `mark`, and `distance`.
    """
    places = markers.group_by("x", "y", maintain_order=True).agg(owners="mark")
    if places.is_empty() or texts.is_empty():
        return texts.clear().with_columns(owner=pl.lit(None, pl.UInt32), distance=pl.lit(0.0))
    tree = KDTree(places["x", "y"].to_numpy())
    place = _clearly_nearest(tree, texts)
    # A text that stands right on a point is settled. For any other, the usual offset goes first.
    apart = np.flatnonzero((place < 0) | (_distances(tree, texts, place) > 0))
    by_offset = _at_usual_offset(tree, texts[apart])
    place[apart] = np.where(by_offset >= 0, by_offset, place[apart])

    matched = texts.with_columns(place=place, distance=_distances(tree, texts, place))
    matched = matched.filter(pl.col("place") >= 0)
    owners = places["owners"].gather(matched["place"])
    return matched.with_columns(owner=_owner_among(owners, matched)).drop("place")


def _distances(tree: KDTree, texts: pl.DataFrame, place: NDArray[np.int64]) -> NDArray[np.float64]:
    """Give the distance from each text to the point of `tree` whose index `place` holds for it."""
    east, north = (texts["x", "y"].to_numpy() - tree.data[place]).T
    distances: NDArray[np.float64] = np.hypot(east, north)
    return distances


def _clearly_nearest(tree: KDTree, texts: pl.DataFrame) -> NDArray[np.int64]:
    """Give the index in `tree` of each text's nearest point; −1 if it is too far or has a rival."""
    distances, places = tree.query(texts["x", "y"].to_numpy(), k=2)
    nearest, next_nearest = distances.T
    is_within_reach = nearest <= _REACH * texts["height"].to_numpy()
    is_clear = is_within_reach & (next_nearest >= _CLEARLY_NEARER * nearest)
    return np.where(is_clear, places[:, 0], -1)


def _at_usual_offset(tree: KDTree, texts: pl.DataFrame) -> NDArray[np.int64]:
    """Give the index in `tree` of each text's point, by its layer's usual offset; −1 for none.

    Survey software puts every label at the same offset from its point. Where points crowd, that
    tells a label's own point even when another is nearer.
    """
    found = np.full(len(texts), -1)
    numbered = texts.with_row_index("row").filter(pl.col("height") > 0)
    for layer in numbered.partition_by("layer"):
        for chunk in layer.iter_slices(_CHUNK_ROWS):
            found[chunk["row"].to_numpy()] = _by_vote_of_offsets(tree, chunk)
    return found


def _by_vote_of_offsets(tree: KDTree, texts: pl.DataFrame) -> NDArray[np.int64]:
    """Give for each text the index of the nearby point whose offset most texts share.

    It is −1 if too few share that offset, or if the point is too far away.
    """
    anchors, heights = texts["x", "y"].to_numpy(), texts["height"].to_numpy()
    _, places = tree.query(anchors, k=range(1, min(_NEIGHBOURS, tree.n) + 1))
    # For each text and each place near it, the offset in text heights.
    in_heights = (anchors[:, None] - tree.data[places]) / heights[:, None, None]
    steps = np.round(in_heights * 100).reshape(-1, 2) + 0.0  # makes −0 equal to 0
    offsets = pl.DataFrame(steps, ["east", "north"], orient="row")
    votes = offsets.select(pl.len().over("east", "north")).to_numpy().reshape(places.shape)

    rows, best = np.arange(len(texts)), votes.argmax(axis=1)  # the nearest, in a tie
    most_possible = min(len(texts), tree.n)
    has_enough_votes = votes[rows, best] >= max(_FEWEST_VOTES, most_possible / 5)
    is_near = np.hypot(*in_heights[rows, best].T) <= 5 * _REACH
    return np.where(has_enough_votes & is_near, places[rows, best], -1)


def _owner_among(owners: pl.Series, texts: pl.DataFrame) -> pl.Series:
    """Give the `mark` of each text's point, chosen from `owners`, the points at its place.

    Where several points share a place, they take a layer's texts in turn if those go round evenly.
    Otherwise a text goes to the point that precedes it in the file.
    """
    chosen = owners.list.first()
    shared = texts.with_columns(owners=owners).with_row_index("row")
    shared = shared.filter(pl.col("owners").list.len() > 1)
    for group in shared.partition_by("place", "layer"):
        points = group["owners"][0].to_numpy()
        if len(group) % len(points) == 0:
            turns = np.arange(len(group)) % len(points)
        else:
            turns = np.maximum(np.searchsorted(points, group["mark"].to_numpy()) - 1, 0)
        chosen.scatter(group["row"], points[turns])
    return chosen


def text_columns(matched: pl.DataFrame) -> pl.DataFrame:
    """Give each matched text's `owner`, its `text`, and a `column` that is named after its layer.

    A point's several texts on one layer get a column each, with heights apart from the rest.
    """
    lines = pl.when("has_lines").then(pl.col("text").str.split("\n"))
    texts = matched.select(
        "owner", "layer", "distance", text=lines.otherwise(pl.concat_list("text"))
    )
    texts = texts.explode("text").filter(pl.col("text") != "").sort("distance", maintain_order=True)
    has_several = pl.col("owner").is_duplicated().any().over("layer")
    texts = texts.with_columns(is_decimal=has_several & pl.col("text").str.contains(_DECIMAL))
    texts = texts.with_columns(turn=pl.int_range(pl.len()).over("owner", "layer", "is_decimal"))
    slot = pl.struct("is_decimal", "turn").rank("dense").over("layer")
    column = pl.when(slot == 1).then("layer").otherwise(pl.format("{} ({})", "layer", slot))
    return texts.select("owner", "text", column=column)


def point_ids(labels: pl.DataFrame) -> pl.Series:
    """Give each point's id, such as "101", from the columns of its attributes and texts.

    Groups of points can have their ids under different tags or layers, so all the columns that look
    like ids are used, the likeliest first. If none does, the likeliest stands alone.
    """
    ranked = sorted((cells for cells in labels if cells.count()), key=_likelihood, reverse=True)
    likely = [cells for cells in ranked if _looks_like_ids(cells)] or ranked[:1]
    numbers = pl.Series([None], dtype=pl.String).new_from_index(0, len(labels))
    for cells in likely:
        numbers = numbers.fill_null(cells)
    return numbers


def suggests_ids(name: str) -> bool:
    """Tell whether the name of a tag or a layer suggests point ids, as "PKT_NR" does."""
    words = name.replace("_", " ")
    if _OTHER_WORDS.search(words):
        return False
    return header_key(name) in whole_headers("id") or bool(_ID_WORDS.search(words))


def _looks_like_ids(cells: pl.Series) -> bool:
    """Tell whether a column may hold point ids: texts that mostly differ, and no heights."""
    texts = cells.drop_nulls()
    if texts.n_unique() <= len(texts) / 2 or _OTHER_WORDS.search(cells.name):
        return False
    return suggests_ids(cells.name) or texts.str.contains(_DECIMAL).sum() <= len(texts) / 2


def _likelihood(cells: pl.Series) -> tuple[bool, bool, bool, int]:
    """Give the key by which columns rank as point ids; the greatest is the likeliest."""
    texts = cells.drop_nulls()
    are_decimals = texts.str.contains(_DECIMAL).sum() > len(texts) / 2
    has_digits = texts.str.contains("[0-9]").sum() > len(texts) / 2
    return suggests_ids(cells.name), not are_decimals, has_digits, texts.n_unique()
