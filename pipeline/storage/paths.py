"""Paths as text, local or on S3."""

import functools
from pathlib import PurePosixPath

from ..base.errors import UsageError

S3_SCHEME = "s3://"
STANDARD_STREAM = "-"


def is_remote(path: str) -> bool:
    """Tell whether a path is an S3 address. Refuse other addresses, and any with credentials."""
    if "://" not in path:
        return False
    # These messages leave the address out, since it may hold a secret.
    if not path.startswith(S3_SCHEME):
        raise UsageError(
            "only local paths and s3:// addresses can be read and written", code="bad_option"
        )
    bucket = path.removeprefix(S3_SCHEME).partition("/")[0]
    has_login = "@" in bucket or ":" in bucket
    # A question mark alone is a wildcard, and "=" in a later part names a partition.
    has_query = "=" in path.partition("?")[2].partition("/")[0]
    if has_login or has_query:
        raise UsageError(
            "an s3:// address cannot hold credentials; use the standard AWS settings",
            code="bad_option",
        )
    return True


def join(folder: str, relative: str) -> str:
    """Give the path of something below a folder, in either store."""
    return f"{folder.rstrip('/')}/{relative}" if folder else relative


@functools.lru_cache(maxsize=64)  # a job asks several times in a row for each of its files
def suffix_of(path: str) -> str:
    """Give the extension, in lower case."""
    return PurePosixPath(path).suffix.lower()
