"""What a run takes from the machine: its cores and temporary space."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathlib import Path

_CGROUP = "/sys/fs/cgroup"
# The files that hold the quota and its period, in version 2 of Linux's control groups and in 1.
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


def cores() -> int:
    """Count the cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), _quota())
    return os.cpu_count() or 1


@functools.cache
def _quota() -> int:
    """Give the cores' worth of time that a container may use, rounded up; huge without a limit."""
    for names in _QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            words = []
            for name in names:
                with open(os.path.join(_CGROUP, name), encoding="ascii") as file:
                    words += file.read().split()
            quota, period = map(int, words)
            if quota > 0:
                return math.ceil(quota / period)
    return sys.maxsize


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
