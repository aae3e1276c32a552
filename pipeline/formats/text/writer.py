"""Write CSV and TSV, in UTF-8 with a header."""

from pathlib import Path

import polars as pl

from ..flat import flattened
from ..output import Metadata


def write_csv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    flattened(metadata.with_plain_labels(frame)).sink_csv(path)


def write_tsv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    flattened(metadata.with_plain_labels(frame)).sink_csv(path, separator="\t")
