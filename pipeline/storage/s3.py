"""Objects on S3, staged through the local temporary folder. An upload is all or nothing."""

import contextlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from botocore.exceptions import ClientError

from ..base.errors import InputError, OutputError, reason
from ..base.machine import scratch_folder
from .local import Gate, already_exists, draft_name, hashed, is_draft
from .paths import join, without_suffix
from .s3_client import address, bucket_and_key, error_code, requests
from .s3_lease import is_leased_by, lease
from .s3_upload import upload
from .sidecars import companions_among, sidecars_of


class S3Store:
    """Keeps files on S3. `stores.Store` describes the public methods."""

    def stamp(self, path: str) -> str | None:
        """Give an object's size and ETag as text, or a hash of a folder's ETags; None if absent."""
        if head := self._head(path):
            return f"{head['ContentLength']}:{head['ETag']}"
        parts = self._listing(path)
        return hashed(parts) if parts else None

    def digest(self, path: str) -> str:
        """Give the stamp as a digest, since an ETag follows the content; nothing is downloaded."""
        return f"etag:{self.stamp(path)}"

    def size(self, path: str) -> int:
        with requests(path, InputError) as s3:
            return int(s3.head_object(**address(path))["ContentLength"])

    def is_file(self, path: str) -> bool:
        return self._head(path) is not None

    def is_folder(self, path: str) -> bool:
        """Tell whether the path is a bucket's root, or has any object below it."""
        bucket, prefix = bucket_and_key(join(path, ""))
        with requests(path, InputError) as s3:
            found = s3.list_objects_v2(Bucket=bucket, Prefix=prefix, MaxKeys=1)
        return not prefix or bool(found.get("Contents"))

    def walk(self, folder: str, depth: int | None = None) -> list[str]:
        """List the objects under a folder, by their paths within it of at most `depth` parts."""
        return [name for name in self._listing(folder) if depth is None or name.count("/") < depth]

    def starting_with(self, prefix: str) -> list[str]:
        """List the objects of one folder whose paths begin with the prefix."""
        bucket, start = bucket_and_key(prefix)
        with requests(prefix, InputError) as s3:
            listing = s3.get_paginator("list_objects_v2")
            pages = listing.paginate(Bucket=bucket, Prefix=start, Delimiter="/")
            keys = [item["Key"] for page in pages for item in page.get("Contents", ())]
        return [prefix + key[len(start) :] for key in keys]

    def identity(self, path: str) -> str:
        """Give the path without a trailing slash, so that its spellings compare equal."""
        return path.rstrip("/")

    def fetch(self, path: str, scratch: Path, spans: Sequence[range] | None = None) -> Path:
        """Download an object into `scratch`, or only its `spans` of bytes; give the copy's path."""
        copy = scratch / draft_name()
        with requests(path, InputError) as s3, copy.open("wb") as file:
            if spans is None:
                s3.download_fileobj(**address(path), Fileobj=file)
            for span in spans or ():  # the rest of the file stays a hole
                part = s3.get_object(**address(path), Range=f"bytes={span.start}-{span.stop - 1}")
                file.seek(span.start)
                shutil.copyfileobj(part["Body"], file)
        return copy

    @contextlib.contextmanager
    def draft(
        self,
        path: str,
        *,
        overwrite: bool,
        durable: bool = False,
        gate: Gate = contextlib.nullcontext,
    ) -> Iterator[Path]:
        """Give a path in the temporary folder, and upload it if the block succeeds."""
        try:
            with scratch_folder() as scratch:
                draft = scratch / draft_name()
                yield draft
                if not overwrite and self.stamp(path):
                    raise already_exists(path)
                if draft.is_dir():
                    self._publish_folder(draft, path, overwrite, gate)
                else:
                    self._publish_file(draft, path, overwrite, gate)
        except OSError as error:
            raise OutputError(
                f"cannot stage {path}: {reason(error)}; check TMPDIR's space", code="cannot_write"
            ) from None

    def remove_leftovers(self, folder: str) -> None:
        """Delete the drafts that dead runs left under a folder."""
        drafts = [name for name in self.walk(folder) if any(map(is_draft, name.split("/")))]
        self._delete([join(folder, name) for name in drafts])

    def lock(self, folder: str) -> AbstractContextManager[str]:
        """Hold the folder's lease for a block, and give this run's name as the holder."""
        return lease(folder)

    def is_locked_by(self, folder: str, holder: str) -> bool:
        """Ask S3 whether the holder still has the folder's lease."""
        return is_leased_by(folder, holder)

    def _publish_folder(self, draft: Path, path: str, overwrite: bool, gate: Gate) -> None:
        """Upload a folder's files, and then delete the old ones that they did not replace.

        S3 has no folders to rename, so only each file appears in one step.
        """
        names = {f.relative_to(draft).as_posix() for f in draft.rglob("*") if f.is_file()}
        for name in sorted(names):
            upload(draft / name, join(path, name), overwrite, gate)
        if overwrite:
            with gate():
                self._delete([join(path, name) for name in self.walk(path) if name not in names])

    def _publish_file(self, draft: Path, path: str, overwrite: bool, gate: Gate) -> None:
        """Upload a file and its sidecars.

        The main file is deleted first and uploaded last, so no reader sees old and new ones mixed.
        """
        sidecars = sidecars_of(path)
        if sidecars and overwrite:
            stale = companions_among(path, self.starting_with(f"{without_suffix(path)}."))
            if stale:
                with gate():
                    self._delete([path, *stale])
        for suffix, name in sidecars.items():
            if draft.with_suffix(suffix).exists():
                upload(draft.with_suffix(suffix), name, overwrite, gate)
        upload(draft, path, overwrite, gate)

    def _delete(self, paths: list[str]) -> None:
        for path in paths:
            with requests(path, OutputError) as s3:
                s3.delete_object(**address(path))

    def _head(self, path: str) -> dict[str, Any] | None:
        """Fetch an object's size and ETag, as boto3 gives them; None if there is no such object."""
        if not address(path)["Key"] or path.endswith("/"):
            return None
        with requests(path, InputError) as s3:
            try:
                return dict(s3.head_object(**address(path)))
            except ClientError as error:
                if error_code(error) in ("404", "NoSuchKey"):
                    return None
                raise

    def _listing(self, folder: str) -> dict[str, str]:
        """Give the ETag of each object under a folder, by its path within the folder."""
        bucket, prefix = bucket_and_key(join(folder, ""))
        with requests(folder, InputError) as s3:
            pages = s3.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
            objects = [item for page in pages for item in page.get("Contents", ())]
        files = [item for item in objects if not item["Key"].endswith("/")]
        return {item["Key"].removeprefix(prefix): item["ETag"] for item in files}
