"""Keep two runs out of one S3 folder, with a lease that rests on conditional writes."""

import contextlib
import json
import os
import socket
import threading
from collections.abc import Iterator
from email.utils import parsedate_to_datetime
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from ..base.errors import OutputError
from .local import LOCK_NAME, already_running
from .paths import join
from .s3_client import address, error_code, requests

LEASE_SECONDS = 60
_TAKEN = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey")


@contextlib.contextmanager
def lease(folder: str) -> Iterator[None]:
    """Hold the folder's lease, renewing it in the background."""
    place, tag = address(join(folder, LOCK_NAME)), ""

    def write(**condition: str) -> str:
        holder = {"host": _host(), "pid": os.getpid(), "nonce": os.urandom(8).hex()}
        return str(s3.put_object(**place, Body=json.dumps(holder).encode(), **condition)["ETag"])

    def renew() -> None:
        nonlocal tag
        while not done.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(BotoCoreError, ClientError):
                tag = write(IfMatch=tag)

    with requests(folder, OutputError) as s3:
        try:
            held = _current(s3, place)
            if held and not _is_abandoned(held):
                raise already_running(folder)
            tag = write(IfMatch=held["ETag"]) if held else write(IfNoneMatch="*")
        except ClientError as error:
            if error_code(error) in _TAKEN:
                raise already_running(folder) from None
            raise
    done = threading.Event()
    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        done.set()
        renewer.join()
        with contextlib.suppress(BotoCoreError, ClientError):  # at worst, the lease runs out
            if s3.head_object(**place)["ETag"] == tag:
                s3.delete_object(**place)


def _current(s3: Any, place: dict[str, str]) -> dict[str, Any] | None:
    try:
        return dict(s3.get_object(**place))
    except ClientError as error:
        if error_code(error) == "NoSuchKey":
            return None
        raise


def _is_abandoned(held: dict[str, Any], seconds: float = LEASE_SECONDS) -> bool:
    # Both times are the server's, so the clocks of the machines do not matter.
    now = parsedate_to_datetime(held["ResponseMetadata"]["HTTPHeaders"]["date"])
    if (now - held["LastModified"]).total_seconds() > seconds:
        return True
    try:
        holder = json.load(held["Body"])
        if holder["host"] == _host() and os.name == "posix":
            os.kill(holder["pid"], 0)
    except ProcessLookupError:
        return True
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return False


def _host() -> str:
    """The scope of a process id: containers can share a host name but not their processes."""
    try:
        return f"{socket.gethostname()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()
