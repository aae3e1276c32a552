"""Write a hive folder with one Parquet file a system."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ...base.diagnostics import Diagnostic
from ...base.machine import cores
from ..inputs import HIVE_NULL
from ..output import SYSTEM, Metadata
from ..split_by_system import Part, split_by_system
from . import writer


def write(frame: pl.LazyFrame, folder: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write each system's rows, in their order, to `system=ID/part-0.parquet` below the folder.

    As hive has it, the id stands in the folder's name and not in the file.
    """
    folder.mkdir()
    metadata = replace(metadata, labels=[name for name in metadata.labels if name != SYSTEM])
    drafts = []

    def write_part(part: Part) -> list[Diagnostic]:
        """Write one system's rows to a draft in its own folder, and give the writer's warnings."""
        id, rows = part
        name = HIVE_NULL if id is None else quote(id, safe="")
        draft = folder / f"{SYSTEM}={name}" / "part-0.tmp"
        draft.parent.mkdir()
        drafts.append(draft)
        return writer.write(rows, draft, metadata, id)

    warnings_by_part: list[list[Diagnostic]] = []
    with ThreadPoolExecutor(cores() + 1) as pool:  # a small file keeps no core busy
        for parts in split_by_system(frame, SYSTEM, folder):
            warnings_by_part += pool.map(write_part, parts)
    if not drafts:  # an empty catalogue still has its columns
        no_rows = frame.drop(SYSTEM).clear()
        warnings_by_part.append(write_part((None, no_rows)))
    for draft in drafts:  # last, so that a glob for **/*.parquet does not find a run in progress
        draft.rename(draft.with_suffix(".parquet"))
    return warnings_by_part[0]  # the parts have the same columns, so the first speaks for all
