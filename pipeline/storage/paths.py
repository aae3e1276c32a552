"""Paths as text, local or on S3."""

from pathlib import PurePosixPath

from ..base.errors import UsageError

S3_SCHEME = "s3://"
STANDARD_STREAM = "-"


def is_remote(path: str) -> bool:
    """Whether a path is an S3 address; other addresses are refused."""
    if "://" not in path:
        return False
    # These messages leave the address out, since it may hold a secret.
    if not path.startswith(S3_SCHEME):
        raise UsageError(
            "only local paths and s3:// addresses can be read and written", code="bad_option"
        )
    first = path.removeprefix(S3_SCHEME).partition("/")[0]
    if (
        "@" in first
        or ":" in first
        or ("?" in path and "=" in path.partition("?")[2].split("/")[0])
    ):
        raise UsageError(
            "an s3:// address cannot hold credentials; use the standard AWS settings",
            code="bad_option",
        )
    return True


def join(folder: str, relative: str) -> str:
    """A path below a folder, in either store."""
    return f"{folder.rstrip('/')}/{relative}" if folder else relative


def suffix_of(path: str) -> str:
    """The extension in lower case."""
    return PurePosixPath(path).suffix.lower()
