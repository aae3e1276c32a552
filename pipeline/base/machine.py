"""What a run takes from the machine: its cores and temporary space."""

import contextlib
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path


def cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def scratch_folder() -> Iterator["Path"]:
    """Make a temporary folder, and remove it with its contents after the block."""
    # Not at the top, where they would take a tenth of the time of `soldner --help`.
    import tempfile
    from pathlib import Path

    # After an error, a library may still hold a file. Windows then refuses to delete it, and that
    # must not hide the error.
    with tempfile.TemporaryDirectory(prefix="soldner-", ignore_cleanup_errors=True) as name:
        yield Path(name)
