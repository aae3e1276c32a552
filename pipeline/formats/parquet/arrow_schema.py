"""Put key-value metadata into the Arrow schema of a Parquet footer, where datasets look for it."""

import base64
from collections.abc import Mapping

ARROW_SCHEMA = "ARROW:schema"


def in_both_places(encoded: str, metadata: Mapping[str, str]) -> dict[str, str]:
    """Make a footer's key-value metadata: the pairs, and the Arrow schema with them inside too.

    `encoded` is that schema, as an IPC message in base 64. polars cannot add metadata to it.
    """
    import pyarrow as pa

    own = {key: value for key, value in metadata.items() if key != ARROW_SCHEMA}
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(encoded))).with_metadata(own)
    return {ARROW_SCHEMA: base64.b64encode(schema.serialize()).decode(), **own}
