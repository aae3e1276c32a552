"""Which format a file name stands for."""

from pathlib import PurePosixPath

from .errors import UsageError, listed
from .options import Options

STANDARD_STREAM = "-"

READABLE = {
    **dict.fromkeys((".parquet", ".geoparquet", ".pq", ".parq"), "parquet"),
    **dict.fromkeys((".arrow", ".feather", ".ipc", ".arrows"), "arrow"),
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".asc", ".xyz"), "text"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), "workbook"),
}
WRITABLE = {
    **dict.fromkeys((".parquet", ".geoparquet", ".pq", ".parq"), "parquet"),
    **dict.fromkeys((".arrow", ".feather", ".ipc"), "arrow"),
    ".csv": "csv",
    ".tsv": "tsv",
    ".xlsx": "xlsx",
    ".geojson": "geojson",
}
BINARY_OUTPUTS = ("parquet", "arrow")


def suffix_of(path: str) -> str:
    """The extension in lower case."""
    return PurePosixPath(path).suffix.lower()


def output_format(path: str, options: Options) -> str:
    """The format to write to a path."""
    found = "csv" if path == STANDARD_STREAM else WRITABLE.get(suffix_of(path))
    if options.geometry and found not in (None, "parquet"):
        raise UsageError("--geometry writes GeoParquet; name a .parquet output, or leave it out")
    if options.partition:
        if found not in (None, "parquet"):
            raise UsageError(
                f"--partition writes a folder of Parquet files, not {path}; name a folder"
            )
        return "parquet"
    if found is None:
        raise UsageError(
            f"cannot tell the format of {path}; end the name in one of {listed(WRITABLE)}, "
            "or use --partition for a folder"
        )
    return found
