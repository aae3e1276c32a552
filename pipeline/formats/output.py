"""What a writer gets beside its frame: `write(frame, path, metadata)`."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

STATUS, SYSTEM, GEOMETRY = "conversion_status", "system", "geometry"
WGS84_LAT, WGS84_LON = "\0lat", "\0lon"  # for a format that `needs_wgs84`, which drops them


@dataclass(frozen=True)
class Metadata:
    """What is known of a converted frame beyond its schema."""

    labels: list[str]  # text that travels as dictionary codes; users must get plain text
    numbers: list[str]  # numbers that a rounded format gets as text
    # The key-value metadata of the file, or of one system's part. Ask after the rows have passed.
    key_values: Callable[[str | None], dict[str, str]]

    def with_plain_labels(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        return frame.cast(dict.fromkeys(self.labels, pl.String))

    def with_plain_values(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """For a format whose cells have types."""
        return self.with_plain_labels(frame).cast(dict.fromkeys(self.numbers, pl.Float64))
