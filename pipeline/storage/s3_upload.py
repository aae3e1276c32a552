"""Upload a file so that one last request publishes it, and only if its name is free."""

import contextlib
import math
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from ..base.errors import OutputError
from .local import Gate, already_exists
from .s3_client import CONDITION_FAILED, address, error_code, requests

PART_BYTES = 16 << 20
_MOST_PARTS = 9000  # S3 allows 10,000
_THREADS = 4
_MARK = "soldner-upload"


def upload(file: Path, path: str, overwrite: bool, gate: Gate) -> None:
    """Upload a file; without `overwrite`, refuse a path that is taken.

    The request that makes the object visible runs inside `gate`. The object gets a random mark, by
    which we can tell it from another run's.
    """
    place, mark = address(path), {_MARK: os.urandom(8).hex()}
    condition = {} if overwrite else {"IfNoneMatch": "*"}
    with requests(path, OutputError) as s3:
        try:
            if file.stat().st_size > PART_BYTES:
                _in_parts(s3, file, place, mark, condition, gate)
            else:
                with gate():
                    s3.put_object(**place, Body=file.read_bytes(), Metadata=mark, **condition)
        except ClientError as error:
            # After a lost reply, botocore asks again, and is refused because of our own object.
            with contextlib.suppress(ClientError):
                if s3.head_object(**place)["Metadata"] == mark:
                    return
            if error_code(error) in CONDITION_FAILED:
                raise already_exists(path) from None
            raise


def _in_parts(
    s3: Any,
    file: Path,
    place: dict[str, str],
    mark: dict[str, str],
    condition: dict[str, str],
    gate: Gate,
) -> None:
    """Upload a large file in parts, which stay invisible until the last request joins them."""
    size = file.stat().st_size
    step = max(PART_BYTES, size // _MOST_PARTS + 1)
    place = place | {"UploadId": s3.create_multipart_upload(**place, Metadata=mark)["UploadId"]}

    def send(number: int) -> dict[str, Any]:
        """Upload one part, counted from 1; give its number and ETag for the last request."""
        with file.open("rb") as stream:
            stream.seek((number - 1) * step)
            sent = s3.upload_part(**place, PartNumber=number, Body=stream.read(step))
        return {"PartNumber": number, "ETag": sent["ETag"]}

    try:
        with ThreadPoolExecutor(_THREADS) as pool:
            parts = list(pool.map(send, range(1, math.ceil(size / step) + 1)))
        with gate():
            s3.complete_multipart_upload(**place, MultipartUpload={"Parts": parts}, **condition)
    except BaseException:
        with contextlib.suppress(BotoCoreError, ClientError):
            s3.abort_multipart_upload(**place)
        raise
