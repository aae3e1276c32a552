"""The process's S3 client, with its failures turned into ours."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import boto3
from boto3.exceptions import Boto3Error
from botocore.exceptions import BotoCoreError, ClientError

from ..base.errors import InputError, SoldnerError
from .paths import S3_SCHEME

CONDITION_FAILED = ("PreconditionFailed", "ConditionalRequestConflict")


@functools.cache
def client() -> Any:
    """Give the process's client, with the standard credentials, region and endpoint."""
    try:
        return boto3.session.Session().client("s3")
    except (BotoCoreError, ValueError) as error:
        raise SoldnerError(
            f"cannot set up S3: {type(error).__name__}; check the AWS settings", code="s3_failed"
        ) from None


def bucket_and_key(path: str) -> tuple[str, str]:
    """Split "s3://survey/in/a.csv" into "survey" and "in/a.csv"."""
    bucket, _, key = path.removeprefix(S3_SCHEME).partition("/")
    return bucket, key


def address(path: str) -> dict[str, str]:
    """Give a path as boto3's arguments `Bucket` and `Key`."""
    bucket, key = bucket_and_key(path)
    return {"Bucket": bucket, "Key": key}


def error_code(error: BaseException) -> str:
    """Give S3's code for an error, such as "NoSuchKey", or else the name of its class.

    The library's own text is left out, since it can quote a key or an endpoint.
    """
    cause = error if isinstance(error, ClientError) else error.__context__
    if isinstance(cause, ClientError):
        return str(cause.response.get("Error", {}).get("Code", "ClientError"))
    return type(error).__name__


@contextlib.contextmanager
def requests(path: str, kind: type[SoldnerError]) -> Iterator[Any]:
    """Give the client, and turn its failures within the block into our error of that `kind`."""
    try:
        yield client()
    except (BotoCoreError, Boto3Error, ClientError) as error:
        raise kind(
            f"cannot {'read' if kind is InputError else 'write'} {path}: {error_code(error)}; "
            "check the bucket, the credentials and the endpoint",
            code="s3_failed",
        ) from None
