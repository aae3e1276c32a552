"""Take paths apart and put them together, whether they are local or on S3.

A local path follows the platform's rules, with backslashes and drives on Windows. An address on S3
has slashes everywhere.
"""

import functools
import re
from pathlib import PurePath, PurePosixPath, PureWindowsPath

from ..base.errors import UsageError

S3_SCHEME = "s3://"
STANDARD_STREAM = "-"
STRAY_QUOTE_ADVICE = 'put no backslash before a closing quote, as \\" stands for a quote itself'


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


def _parsed(path: str) -> PurePath:
    """Read a path by the rules of its store."""
    return PurePosixPath(path) if path.startswith(S3_SCHEME) else PurePath(path)


def _is_windows_path(path: str) -> bool:
    """Tell whether a path follows the rules of Windows, which an address on S3 never does."""
    return isinstance(_parsed(path), PureWindowsPath)


def ignores_case(path: str) -> bool:
    """Tell whether a path's names are the same in any letter case, as local ones are on Windows."""
    return _is_windows_path(path)


def check_name(path: str) -> None:
    """Refuse a path with a character that Windows forbids in a name.

    Most would only fail later. But "Plan 1:500.csv" names a hidden stream of the file "Plan 1".
    """
    if not _is_windows_path(path):
        return
    _, names = split(path)
    if found := re.search(r'[<>:"|?*]', "".join(names)):
        remedy = STRAY_QUOTE_ADVICE if found[0] == '"' else "choose another"
        raise UsageError(
            f"{path}: a name cannot hold {found[0]} on Windows; {remedy}", code="bad_option"
        )


def split(path: str) -> tuple[str, list[str]]:
    """Split a path into its start, such as "/", "E:\\" or "s3://", and the names that follow.

    The start of a relative path is empty.
    """
    if path.startswith(S3_SCHEME):
        return S3_SCHEME, path.removeprefix(S3_SCHEME).split("/")
    parsed = _parsed(path)
    return parsed.anchor, list(parsed.parts[1:] if parsed.anchor else parsed.parts)


def join(folder: str, relative: str) -> str:
    """Give the path of something below a folder. `relative` has slashes, as Windows allows."""
    start, names = split(folder)
    if not names and start == folder:  # "E:/a" is not "E:a", and "/" takes no second slash
        return folder + relative
    separators = "/\\" if _is_windows_path(folder) else "/"
    return f"{folder.rstrip(separators)}/{relative}"


def name_of(path: str) -> str:
    """Give the last name of a path, or all of it if it has none."""
    return _parsed(path).name or path


def stem_of(path: str) -> str:
    """Give a file's name without its folder and its extension."""
    return _parsed(path).stem


@functools.lru_cache(maxsize=64)  # a job asks several times in a row for each of its files
def suffix_of(path: str) -> str:
    """Give the extension, in lower case."""
    return _parsed(path).suffix.lower()


def without_suffix(path: str) -> str:
    """Give a path as it was written, but without its extension."""
    return path[: len(path) - len(suffix_of(path))]
