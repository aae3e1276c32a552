"""Sort the texts of a drawing's points into columns, and find each point's number among them."""

import re
from typing import NamedTuple

import polars as pl

from ...base.notation.headers import header_key
from ...base.notation.vocabulary import whole_headers

NO_SERIES = -1  # for a text that shares its offset with no others; see `dxf_matching`
_DECIMAL = r"^\s*(?i:[a-z]\s*=\s*)?[-+]?[0-9]+[.,][0-9]+\s*m?\s*$"  # such as a height
_ID_WORDS = re.compile(r"(?i)nr\b|num|pkt|punkt|point|\bpt|\bp?no\b|\bid\b|name|#")
_OTHER_WORDS = re.compile(r"(?i)h(ö|oe|o)he|height|elev|level|code|desc|east|north|^[xyzh]$")

# What a text looks like: "101" or "TP 7", "KERB", "35.20".
_WITH_DIGITS, _WORDS, _DECIMAL_NUMBER = range(3)
FORM = (
    pl.when(pl.col("text").str.contains(_DECIMAL))
    .then(_DECIMAL_NUMBER)
    .when(pl.col("text").str.contains("[0-9]"))
    .then(_WITH_DIGITS)
    .otherwise(_WORDS)
)


class _Column(NamedTuple):
    """Holds texts of one layer that mean the same, with at most one for each point."""

    form: int  # of most of them
    texts: pl.DataFrame


def text_columns(matched: pl.DataFrame) -> pl.DataFrame:
    """Give each matched text's `owner`, its `text`, and a `column` that is named after its layer.

    Where a layer has several texts for a point, such as a number and a code, each kind gets a
    column: NR, NR (2) and so on. Each line of an MTEXT is a text of its own.
    """
    lines = pl.when("has_lines").then(pl.col("text").str.split("\n"))
    texts = matched.select(
        *("mark", "owner", "layer", "series", "height", "distance"),
        text=lines.otherwise(pl.concat_list("text")),
    )
    texts = texts.explode("text").filter(pl.col("text") != "")
    named = [texts.clear().select("owner", "text", column="layer")]
    for (layer,), of_layer in texts.partition_by("layer", as_dict=True).items():
        for number, column in enumerate(_columns_of_layer(of_layer), 1):
            name = layer if number == 1 else f"{layer} ({number})"
            named.append(column.select("owner", "text", column=pl.lit(name)))
    return pl.concat(named)


def _columns_of_layer(texts: pl.DataFrame) -> list[pl.DataFrame]:
    """Split the texts of a layer into columns: the fullest first, and heights last.

    Each series has its own, so that a point's code cannot take the place of its number. Those that
    look alike and never meet at a point are joined, as are numbers to the left and to the right.
    """
    if texts["owner"].is_unique().all():
        return [texts]
    is_drawn_again = pl.col("mark") != pl.col("mark").first().over("owner", "series", "text")
    texts = texts.filter(~is_drawn_again).with_columns(form=FORM)
    texts = texts.sort("distance", maintain_order=True)
    # A series with one text for each point stays whole, even if it mixes "101" and "CHURCH".
    has_several = pl.col("owner").is_duplicated().any().over("series")
    is_mixed = has_several | (pl.col("series") == NO_SERIES)
    texts = texts.with_columns(look=pl.when(is_mixed).then(pl.struct("form", "height")))
    texts = texts.with_columns(turn=pl.int_range(pl.len()).over("owner", "series", "look"))

    columns: list[_Column] = []
    for group in sorted(texts.partition_by("series", "look", "turn"), key=len, reverse=True):
        form = group["form"].mode().sort()[0]
        for k, column in enumerate(columns):
            owners = column.texts["owner"].implode()
            if column.form == form and not group["owner"].is_in(owners).any():
                columns[k] = _Column(form, pl.concat([column.texts, group]))
                break
        else:
            columns.append(_Column(form, group))
    columns.sort(key=lambda column: (column.form == _DECIMAL_NUMBER, -len(column.texts)))
    return [column.texts for column in columns]


def point_ids(labels: pl.DataFrame) -> pl.Series:
    """Give each point's id, such as "101", from the columns of its attributes and texts.

    Groups of points can have their ids under different tags or layers, so all the columns that look
    like ids are used, the likeliest first. If none does, the likeliest stands alone.
    """
    ranked = sorted((cells for cells in labels if cells.count()), key=_likelihood, reverse=True)
    likely = [cells for cells in ranked if _looks_like_ids(cells)] or ranked[:1]
    numbers = pl.Series([None], dtype=pl.String).new_from_index(0, len(labels))
    for cells in likely:
        if not numbers.count() or _holds_further_ids(cells, numbers):
            numbers = numbers.fill_null(cells)
    return numbers


def _holds_further_ids(cells: pl.Series, numbers: pl.Series) -> bool:
    """Tell whether a column holds the ids of other points than `numbers`, and not their codes."""
    if (cells != numbers).sum() >= cells.count() / 2:
        return False
    is_named_so = suggests_ids(cells.name) and cells.drop_nulls().is_unique().all()
    return is_named_so or _has_digits(cells) == _has_digits(numbers)


def _has_digits(cells: pl.Series) -> bool:
    """Tell whether most texts of a column have a digit."""
    return cells.str.contains("[0-9]").sum() > cells.count() / 2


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
    return suggests_ids(cells.name), not are_decimals, _has_digits(texts), texts.n_unique()
