"""Write a hive folder with one Parquet file a system."""

from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ...base.remarks import Remarks
from ..inputs import HIVE_NULL
from ..output import SYSTEM, Metadata
from ..splitting import split_by_system
from . import writer


def write(frame: pl.LazyFrame, folder: Path, metadata: Metadata) -> Remarks | None:
    """Within a system, rows keep their order. Its id is in the folder's name, not in the file."""
    folder.mkdir()
    metadata = replace(metadata, labels=[name for name in metadata.labels if name != SYSTEM])
    drafts = []

    def write_part(id: str | None, rows: pl.LazyFrame) -> Remarks | None:
        name = HIVE_NULL if id is None else quote(id, safe="")
        drafts.append(folder / f"{SYSTEM}={name}" / "part-0.tmp")
        drafts[-1].parent.mkdir()
        return writer.write(rows.drop(SYSTEM), drafts[-1], metadata, id)

    said = [write_part(*part) for part in split_by_system(frame, SYSTEM, folder)]
    said = said or [write_part(None, frame.clear())]  # an empty catalogue still has its columns
    for draft in drafts:  # last, so that a glob for **/*.parquet does not find a run in progress
        draft.rename(draft.with_suffix(".parquet"))
    return said[0]
