"""Read and write Arrow IPC files, which are also called Feather."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa

from ..base.errors import InputError, reason
from ..storage.local import draft_name
from .arrow_types import as_type, changed_types, polars_schema, to_polars
from .catalogue import Catalogue, InputFile, lazy_batches
from .embedded_metadata import decoded_metadata, with_stated_metadata
from .geoarrow import with_geoarrow, wkb_field_metadata
from .output import Metadata


def read(file: InputFile) -> Catalogue:
    """Open an Arrow IPC file or stream."""
    path, name = file.path, file.name
    with path.open("rb") as stream:
        is_stream = stream.read(6) != b"ARROW1"

    def opened(source: Any) -> Any:
        """Open an Arrow reader on `source`, for a stream or for a file as the input is."""
        return (pa.ipc.open_stream if is_stream else pa.ipc.open_file)(source)

    def record_batches(reader: Any) -> Iterator[Any]:
        """Go through the Arrow batches of a reader that `opened` gave."""
        if is_stream:
            return iter(reader)
        return map(reader.get_batch, range(reader.num_record_batches))

    def batches() -> Iterator[pl.DataFrame]:
        with pa.OSFile(str(path)) as source:
            yield from map(to_polars, record_batches(opened(source)))

    try:
        with pa.memory_map(str(path)) as source:
            reader = opened(source)
            schema = reader.schema
            if hasattr(reader, "count_rows"):  # a file in newer pyarrow, which need not unpack it
                rows = reader.count_rows()
            else:
                rows = sum(map(len, record_batches(reader)))
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"{name} is not a whole Arrow IPC file ({reason(error)}); copy or export it again",
            code="damaged_file",
        ) from None
    own_types = changed_types(schema, name)
    if is_stream or own_types or "_view" in str(schema.types):  # polars panics on some views
        frame = lazy_batches(batches, polars_schema(schema))
    else:
        frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
    catalogue = Catalogue(name, frame, rows, arrow_types=own_types)
    catalogue = with_stated_metadata(catalogue, decoded_metadata(schema.metadata))
    return with_geoarrow(catalogue, schema)


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> None:
    """Write an Arrow IPC file.

    Its metadata precedes the rows but tells of them, so the rows go to a scratch file first.
    """
    aside = path.with_name(draft_name())
    try:
        metadata.with_plain_labels(frame).sink_ipc(aside, compat_level=pl.CompatLevel.oldest())
        with pa.OSFile(str(aside)) as source:
            reader = pa.ipc.open_file(source)
            own = metadata.arrow_types
            fields = [field.with_type(own.get(field.name, field.type)) for field in reader.schema]
            stated = metadata.key_values(None)
            if metadata.shapes:
                at = reader.schema.get_field_index(metadata.shapes.column)
                crs = json.loads(stated["geo"])["columns"][metadata.shapes.column]["crs"]
                fields[at] = fields[at].with_metadata(wkb_field_metadata(crs))
            schema = pa.schema(fields, stated)
            with pa.ipc.new_file(str(path), schema) as writer:
                for index in range(reader.num_record_batches):
                    columns = map(as_type, reader.get_batch(index).columns, schema.types)
                    writer.write_batch(pa.record_batch(list(columns), schema))
    finally:
        aside.unlink(missing_ok=True)
