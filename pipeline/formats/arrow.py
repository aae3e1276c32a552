"""Arrow IPC."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa

from ..base.errors import InputError, reason
from ..storage.local import draft_name
from .catalogue import Catalogue, InputFile, lazy_batches
from .embedded import decoded, described
from .output import Metadata


def read(file: InputFile) -> Catalogue:
    """Open an Arrow IPC file or stream."""
    path, name = file.path, file.name
    with path.open("rb") as stream:
        is_stream = stream.read(6) != b"ARROW1"

    def batches() -> Iterator[pl.DataFrame]:
        with pa.OSFile(str(path)) as source:
            yield from map(pl.DataFrame, pa.ipc.open_stream(source))

    try:
        with pa.OSFile(str(path)) as source:
            schema = (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(source).schema
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is not a whole Arrow IPC file ({reason(error)}); copy or export it again"
        ) from None
    if is_stream:
        catalogue = Catalogue(
            name, lazy_batches(batches, pl.DataFrame(schema.empty_table()).schema)
        )
    else:
        frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
        catalogue = Catalogue(name, frame, frame.select(pl.len()).collect().item())
    return described(catalogue, decoded(schema.metadata))


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """An IPC file. Its metadata precedes the rows, so they are first put aside."""
    aside = path.with_name(draft_name())
    try:
        metadata.with_plain_labels(frame).sink_ipc(aside, compat_level=pl.CompatLevel.oldest())
        with pa.OSFile(str(aside)) as source:
            reader = pa.ipc.open_file(source)
            schema = reader.schema.with_metadata(metadata.key_values(None))
            with pa.ipc.new_file(str(path), schema) as writer:
                for index in range(reader.num_record_batches):
                    writer.write_batch(reader.get_batch(index))
    finally:
        aside.unlink(missing_ok=True)
