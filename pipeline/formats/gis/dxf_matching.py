"""Match the texts of a drawing to the points that they label.

A text goes to a point only if no other point fits it, since no number is better than a neighbour's.
Three things tell which points fit:

- The offset. Survey software puts all the numbers at one offset from their points, and all the
  heights at another. The texts of a layer that share an offset are a *series*.
- Z, if the texts of a layer stand at the elevation of their points.
- Nearness, for a text that belongs to no series, such as one that was placed by hand. It must
  lie within six text heights of its point, with every other point at least twice as far.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...kernels.native import Floats, Integers
from .dxf_labels import FORM, NO_SERIES
from .dxf_marks import BLOCK

Mask = NDArray[np.bool_]

# These distances are in text heights.
_REACH = 6  # how far a text may stand from its point
_SERIES_REACH = 30  # the same, in a series
_BESIDE = 2  # any point that is so near to a text may be its own
_SAME_OFFSET = 0.05  # by how much rounded coordinates may make the offsets of a series differ
_VOTE_STEP = 0.01  # offsets are rounded to this, to count how many texts share each
_NOISE = 1e-6  # of arithmetic

_CLEARLY_NEARER = 2  # how many times as far the next point must be
_VOTERS, _NEIGHBOURS = 1000, 64  # so many texts vote, each for its offsets from so many points
_FEWEST_VOTES, _LEAST_SHARE = 3, 0.1  # of texts at one offset, from which that is no chance
_MOST_SERIES = 24  # on one layer
_SHARE_WITH_Z = 0.8  # of a layer's texts at a point's elevation, from which that is no chance
_MILLIMETRE_ROUNDING = 0.0015  # how far that can move a text from its offset, in the drawing's unit
_NO_PLACE = -1


def match_texts(markers: pl.DataFrame, texts: pl.DataFrame) -> pl.DataFrame:
    """Match texts to the markers that they label, and give the texts whose marker is clear.

    Each gets the columns `owner`, which is that marker's `mark`, `distance`, and `series`, which
    numbers the series of its layer or is `NO_SERIES`.
    """
    # Markers that differ in nothing count as one place. Blocks differ by their attributes.
    block = pl.when(pl.col("kind") == BLOCK).then("mark")
    places = markers.group_by("x", "y", "z", "layer", "text", block, maintain_order=True)
    owners = places.agg(owners="mark")
    if owners.is_empty() or texts.is_empty():
        owner = pl.lit(None, pl.UInt32)
        return texts.clear().with_columns(series=NO_SERIES, distance=0.0, owner=owner)

    trees = _Trees(owners)
    place, series = np.empty((2, len(texts)), np.int64)
    for layer in texts.select("layer", *"xyz", "height").with_row_index().partition_by("layer"):
        rows = layer["index"].to_numpy()
        place[rows], series[rows] = _Layer(trees, layer).matched()
    distance = np.hypot(*(texts["x", "y"].to_numpy() - trees.flat.data[place]).T)

    matched = texts.with_columns(place=place, series=series, distance=distance)
    matched = matched.filter(pl.col("place") != _NO_PLACE)
    matched = matched.with_columns(owner=_owner_among(owners["owners"], matched))
    return _without_rivals(matched.filter(pl.col("owner").is_not_null())).drop("place")


def near_any(markers: pl.DataFrame, texts: pl.DataFrame) -> pl.DataFrame:
    """Give the texts that stand near enough to a marker to be its label, whether clearly or not."""
    if markers.is_empty() or texts.is_empty():
        return texts.clear()
    distances, _ = KDTree(markers["x", "y"].to_numpy()).query(texts["x", "y"].to_numpy())
    return texts.filter(distances <= _REACH * _text_heights(texts))


class _Trees:
    """Finds the places near a position: among all of them, or among those at one elevation."""

    def __init__(self, places: pl.DataFrame) -> None:
        self.flat = KDTree(places["x", "y"].to_numpy())
        levels = _levels(places)
        self.by_level = None
        if np.ptp(levels):
            self.by_level = KDTree(np.column_stack([self.flat.data, levels]))


def _levels(marks: pl.DataFrame) -> Floats:
    """Stretch Z, so that marks whose elevations differ by a millimetre are far out of reach."""
    z = np.nan_to_num(marks["z"].to_numpy()).clip(-1e9, 1e9)
    levels: Floats = np.round(z * 1000) * 1e9
    return levels


def _text_heights(texts: pl.DataFrame) -> Floats:
    """Give each text's height. One that has none reaches only the point on which it stands."""
    heights = texts["height"].to_numpy()
    return np.where(np.isfinite(heights) & (heights > 0), heights, 1e-12)


class _Layer:
    """Matches the texts of one layer to places. The `rows` of its methods are indices of texts."""

    def __init__(self, trees: _Trees, texts: pl.DataFrame) -> None:
        self._trees = trees
        self._anchors = texts["x", "y"].to_numpy()
        self._heights = _text_heights(texts)
        self._levels = _levels(texts)
        self._all = np.arange(len(texts))
        self._has_z = self._telling_elevations()

    def matched(self) -> tuple[Integers, Integers]:
        """Give each text's place or `_NO_PLACE`, and its series or `NO_SERIES`."""
        place, series = np.full(len(self._all), _NO_PLACE), np.full(len(self._all), NO_SERIES)
        voters = self._all
        for number in range(_MOST_SERIES):
            offsets = self._commonest_offsets(voters)
            if not len(offsets):
                break
            fitting = self._fitting(offsets[0])
            rows = fitting[series[fitting] == NO_SERIES]
            voters = np.setdiff1d(voters, rows, assume_unique=True)
            # On a regular grid, the texts of a series also share an offset from the next point.
            if len(rows) > len(fitting) / 2:
                place[rows], series[rows] = self._at_offset(rows, offsets), number

        # A text that stands right on a point needs no others to agree with it.
        rows = self._all[series == NO_SERIES]
        rows = rows[self._misses(rows, np.zeros(2)) <= _NOISE]
        place[rows], series[rows] = self._at_offset(rows, np.zeros((1, 2))), _MOST_SERIES

        rows = self._all[series == NO_SERIES]
        place[rows] = self._clearly_nearest(rows, are_exceptions=len(rows) < len(self._all) / 2)
        return place, series

    def _telling_elevations(self) -> Mask:
        """Mark the texts whose Z is that of their point, and not 0 or one elevation for all."""
        has_z = np.zeros(len(self._all), bool)
        if self._trees.by_level is None or not np.ptp(self._levels):
            return has_z
        reach = _SERIES_REACH * self._heights
        is_near = self._trees.flat.query(self._anchors)[0] <= reach
        in_space = np.column_stack([self._anchors, self._levels])
        is_level = self._trees.by_level.query(in_space)[0] <= reach
        is_raised = self._levels != 0
        if is_level[is_raised].sum() <= _SHARE_WITH_Z * is_near[is_raised].sum():
            return has_z
        # Z is 0 for a point at sea level, but also for a text that was given none.
        is_zero_meant = is_level[is_near & ~is_raised].all()
        has_z |= is_raised | is_zero_meant
        return has_z

    def _nearest(self, rows: Integers, offset: Floats, count: int) -> tuple[Floats, Integers]:
        """Find the `count` places nearest to where `offset` puts each text's point.

        Gives their distances in text heights, and their indices.
        """
        heights, has_z = self._heights[rows, None], self._has_z[rows]
        expected = self._anchors[rows] - offset * heights
        ranks = range(1, count + 1)
        distances, places = np.empty((len(rows), count)), np.empty((len(rows), count), np.int64)
        distances[~has_z], places[~has_z] = self._trees.flat.query(expected[~has_z], ranks)
        if self._trees.by_level is not None:
            in_space = np.column_stack([expected, self._levels[rows]])[has_z]
            distances[has_z], places[has_z] = self._trees.by_level.query(in_space, ranks)
        return distances / heights, places

    def _commonest_offsets(self, rows: Integers) -> Floats:
        """Find the offset from nearby places, in text heights, that most of some texts share.

        Gives none if too few do. On a regular grid several can tie; then it gives the shortest
        first, and the others that are not clearly longer.
        """
        if len(rows) > _VOTERS:
            rows = np.random.default_rng(0).choice(rows, _VOTERS, replace=False)
        if len(rows) < _FEWEST_VOTES:
            return np.empty((0, 2))
        distances, places = self._nearest(rows, np.zeros(2), _NEIGHBOURS)
        is_near = distances <= _SERIES_REACH
        voters, places = rows[np.nonzero(is_near)[0]], places[is_near]
        offsets = self._anchors[voters] - self._trees.flat.data[places]
        east, north = offsets.T / self._heights[voters]

        votes = pl.DataFrame({"east": east, "north": north, "voter": voters, "place": places})
        steps = (pl.col("east", "north") / _VOTE_STEP).round().cast(pl.Int64).name.suffix("_step")
        # Neither several texts at one point nor several points at one text show a habit.
        count = pl.min_horizontal(pl.col("voter").n_unique(), pl.col("place").n_unique())
        tally = votes.group_by(steps, maintain_order=True).agg(
            pl.col("east", "north").quantile(0.5, "lower"), votes=count
        )
        enough = max(_FEWEST_VOTES, _LEAST_SHARE * min(len(rows), self._trees.flat.n))
        length = (pl.col("east") ** 2 + pl.col("north") ** 2).sqrt()
        best = tally.filter(pl.col("votes") == pl.col("votes").max(), pl.col("votes") >= enough)
        best = best.filter(length <= pl.max_horizontal(_CLEARLY_NEARER * length.min(), _BESIDE))
        return best.sort(length, maintain_order=True)["east", "north"].to_numpy()

    def _misses(self, rows: Integers, offset: Floats) -> Floats:
        """Give by how many text heights each text fails to stand at `offset` from some place."""
        return self._nearest(rows, offset, 1)[0][:, 0]

    def _fitting(self, offset: Floats) -> Integers:
        """Give the texts that stand at `offset` from some place, about as exactly as most do.

        In a crowd, another text can come close to that by chance.
        """
        misses = self._misses(self._all, offset)
        close = misses[misses <= _SAME_OFFSET]
        usual = np.quantile(close, 0.75, method="lower") if len(close) else 0.0
        return self._all[misses <= min(3 * usual + _NOISE, _SAME_OFFSET)]

    def _at_offset(self, rows: Integers, offsets: Floats) -> Integers:
        """Give the place at the first of `offsets` from each text, unless another fits as well.

        The texts' misses show how exact the drawing is. In an exact one, the offset tells apart
        points that lie two millimetres from each other.
        """
        distances, places = self._nearest(rows, offsets[0], 2)
        tolerance = _CLEARLY_NEARER * distances[:, 0].max(initial=0) + _NOISE
        is_clear = distances[:, 1] > tolerance
        anchors = self._anchors[rows]
        if offsets[0].any() and (anchors == anchors.round(3)).all():
            is_clear &= distances[:, 1] * self._heights[rows] > _MILLIMETRE_ROUNDING
        for other in offsets[1:]:
            misses, others = self._nearest(rows, other, 1)
            has_rival = (misses[:, 0] <= _SAME_OFFSET) & (others[:, 0] != places[:, 0])
            # If few texts fit both offsets, those are two series of the same size.
            if has_rival.mean() > 0.5:
                is_clear &= ~has_rival
        return np.where(is_clear, places[:, 0], _NO_PLACE)

    def _clearly_nearest(self, rows: Integers, are_exceptions: bool) -> Integers:
        """Give each text's nearest place, unless that is out of reach or another may be meant.

        Another may be meant if it is not clearly farther than the layer's texts tend to stand. The
        exceptions to a series were moved by hand, so they may be anywhere within reach.
        """
        distances, places = self._nearest(rows, np.zeros(2), 2)
        nearest, next_nearest = distances.T
        is_near = nearest <= _REACH
        clear_distance = float(_REACH)
        if is_near.any() and not are_exceptions:
            usual = np.quantile(nearest[is_near], 0.9, method="higher")
            clear_distance = np.clip(_CLEARLY_NEARER * usual, _BESIDE, _REACH)
        is_clear = is_near & (next_nearest >= np.maximum(_CLEARLY_NEARER * nearest, clear_distance))
        return np.where(is_clear, places[:, 0], _NO_PLACE)


def _owner_among(owners: pl.Series, texts: pl.DataFrame) -> pl.Series:
    """Give the `mark` of each text's point, from the `owners` of each place; null if in doubt.

    Points that differ in nothing take the texts of a series in turn, if those go round evenly. If
    their place has only one text of each series, the point was drawn twice, and the first gets all.
    """
    at_place = owners.gather(texts["place"])
    count, series = pl.col("owners").list.len(), ["place", "layer", "series", "height", "form"]
    shared = texts.with_columns(owners=at_place).with_row_index().filter(count > 1)
    shared = shared.with_columns(form=FORM).with_columns(
        turn=pl.int_range(pl.len()).over(series), texts=pl.len().over(series)
    )
    is_clear = (pl.col("texts") % count == 0) | (pl.col("texts").max().over("place") == 1)
    in_turn = pl.when(is_clear).then(pl.col("owners").list.get(pl.col("turn") % count))
    return at_place.list.first().scatter(shared["index"], shared.select(in_turn).to_series())


def _without_rivals(matched: pl.DataFrame) -> pl.DataFrame:
    """Drop texts that compete for a point, as two numbers do where the other points have one.

    One of them is another point's. A text of a series prevails over one that belongs to none.
    """
    if not matched.select(pl.struct("owner", "layer").is_duplicated().any()).item():
        return matched
    alike = ["layer", "height", "form"]
    is_in_series = pl.col("series") != NO_SERIES
    matched = matched.with_columns(form=FORM)
    matched = matched.filter(is_in_series | ~is_in_series.any().over("owner", *alike))
    # First within each series, and then across them, for numbers that stand on several sides.
    for among in (["owner", "series", *alike], ["owner", *alike]):
        matched = matched.with_columns(texts=pl.col("text").n_unique().over(among))
        weight = 1 / pl.len().over("owner", "series", *alike)  # so that each point counts once
        matched = matched.with_columns(weight=weight)
        share = pl.col("weight").filter(pl.col("texts") > 1).sum() / pl.col("weight").sum()
        # Codes, unlike numbers, mostly stand beside another text.
        matched = matched.with_columns(is_mostly_alone=share.over("series", *alike) <= 0.5)
        rivals = pl.col("text").filter("is_mostly_alone").n_unique().over(among)
        matched = matched.filter(~pl.col("is_mostly_alone") | (rivals == 1))
    return matched.drop("form", "texts", "weight", "is_mostly_alone")
