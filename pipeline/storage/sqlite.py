"""Open an SQLite database only to read it."""

import sqlite3
from pathlib import Path, PurePath


def read_only(path: Path) -> sqlite3.Connection:
    """Open a database so that SQLite neither changes it nor leaves a file beside it."""
    address = f"{uri_of(path.resolve())}?mode=ro&immutable=1"
    return sqlite3.connect(address, uri=True, check_same_thread=False)


def uri_of(path: PurePath) -> str:
    """Write an absolute path as a URI that SQLite accepts.

    It refuses file://server/share, so a network drive's server must be part of the path.
    """
    address = path.as_uri()
    return address if address.startswith("file:///") else address.replace("//", "////", 1)
