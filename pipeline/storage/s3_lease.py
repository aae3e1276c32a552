"""Keep two runs out of one S3 folder, with a lease that rests on conditional writes.

The lease is a small object in the folder that names its holder. A run takes it by writing that
object on the condition that it is absent, or still the abandoned one that the run has just read.
Of two runs that try at once, S3 lets only one succeed. The holder rewrites it every few seconds.
"""

import contextlib
import json
import os
import socket
import threading
from collections.abc import Iterator
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError

from ..base.errors import OutputError
from .local import LOCK_NAME, already_running
from .paths import join
from .s3_client import CONDITION_FAILED, address, error_code, requests

LEASE_SECONDS = 60
_TAKEN = (*CONDITION_FAILED, "NoSuchKey")


class _Lease(NamedTuple):
    """A lease object, as it was fetched."""

    body: bytes  # JSON that names its holder
    etag: str
    age: float  # in seconds, since it was last written


@contextlib.contextmanager
def lease(folder: str) -> Iterator[str]:
    """Hold the folder's lease for a block, and give this run's name; refuse if another has it.

    A thread renews the lease until the block ends.
    """
    place, run = address(join(folder, LOCK_NAME)), os.urandom(8).hex()

    def write(held: _Lease | None) -> bool:
        """Write the lease in place of `held`, and tell whether it is ours afterwards."""
        # The nonce makes each write differ, and so gives it an ETag of its own.
        holder = {"host": _host(), "pid": os.getpid(), "run": run, "nonce": os.urandom(8).hex()}
        condition = {"IfMatch": held.etag} if held else {"IfNoneMatch": "*"}
        try:
            s3.put_object(**place, Body=json.dumps(holder).encode(), **condition)
        except ClientError as error:
            if error_code(error) not in _TAKEN:
                raise
            # After a lost reply, botocore asks again, and is refused because of our own write.
            return _is_of(run, _current(s3, place))
        return True

    def renew() -> None:
        """Rewrite the lease at intervals, until the block ends or the lease is lost."""
        while not done.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(BotoCoreError, ClientError):
                held = _current(s3, place)
                if not _is_of(run, held) or not write(held):
                    return

    with requests(folder, OutputError) as s3:
        held = _current(s3, place)
        if (held and not _is_abandoned(held)) or not write(held):
            raise already_running(folder)
    done = threading.Event()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield run
    finally:
        done.set()
        renewer.join()
        with contextlib.suppress(BotoCoreError, ClientError):  # at worst, the lease runs out
            if _is_of(run, _current(s3, place)):
                s3.delete_object(**place)


def is_leased_by(folder: str, run: str) -> bool:
    """Tell whether a run holds the lease. This asks S3, so that a worker can tell too."""
    with requests(folder, OutputError) as s3:
        return _is_of(run, _current(s3, address(join(folder, LOCK_NAME))))


def _is_of(run: str, held: _Lease | None) -> bool:
    """Tell whether a fetched lease exists and names this run."""
    return held is not None and f'"{run}"'.encode() in held.body


def _current(s3: Any, place: dict[str, str]) -> _Lease | None:
    """Fetch the lease; None if there is none."""
    try:
        found = s3.get_object(**place)
    except ClientError as error:
        if error_code(error) == "NoSuchKey":
            return None
        raise
    # Both times are the server's, so the clocks of the machines do not matter.
    now = parsedate_to_datetime(found["ResponseMetadata"]["HTTPHeaders"]["date"])
    age = (now - found["LastModified"]).total_seconds()
    return _Lease(found["Body"].read(), found["ETag"], age)


def _is_abandoned(held: _Lease, seconds: float = LEASE_SECONDS) -> bool:
    """Tell whether a lease has run out, or its holder was a process here that has ended."""
    if held.age > seconds:
        return True
    try:
        holder = json.loads(held.body)
        if holder["host"] == _host() and os.name == "posix":
            os.kill(holder["pid"], 0)  # sends no signal; only asks whether the process exists
    except ProcessLookupError:
        return True
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return False


def _host() -> str:
    """Give the host's name and, where there is one, its namespace of process ids.

    Containers can share a host name but not processes.
    """
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
