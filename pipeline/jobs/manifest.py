"""Read and write `_manifest.json`, which records what each output of a job was made from."""

import contextlib
import json
from dataclasses import dataclass, field
from typing import Any

from ..base.errors import InputError
from ..base.machine import scratch_folder
from ..storage.documents import write_json
from ..storage.local import Gate
from ..storage.paths import join
from ..storage.stores import digest_of, stamp_of, store_for
from ..version import VERSION

NAME = "_manifest.json"
FORMAT_VERSION = 1
_FINGERPRINTS = "fingerprint", "output_fingerprint"  # the fields of an entry that hold one


@dataclass
class Fingerprint:
    """What a file was like, so that a later run can tell whether it has changed.

    The `stamp`, such as its size and times, is quick to take. Only if that differs does the
    `digest` of its content decide.
    """

    stamp: str | None
    digest: str

    @classmethod
    def of(cls, path: str) -> "Fingerprint":
        """Take a file's stamp and the digest of its content."""
        return cls(stamp_of(path), digest_of(path))

    def matches(self, path: str) -> bool:
        """Tell whether the file is as it was. If it was only touched, adopt its new stamp."""
        stamp = stamp_of(path)
        if stamp == self.stamp:
            return True
        if stamp is None:  # it is gone
            return False
        try:
            if digest_of(path) != self.digest:
                return False
        except InputError:  # converting it will say what is wrong
            return False
        self.stamp = stamp
        return True


@dataclass
class Entry:
    """The record of one converted input."""

    fingerprint: Fingerprint
    settings: str  # the revision of the settings with which it was converted
    output: str  # a path below the output folder
    output_fingerprint: Fingerprint
    by_status: dict[str, int]

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "Entry":
        fingerprints = {name: Fingerprint(**record[name]) for name in _FINGERPRINTS}
        return cls(**record | fingerprints)

    def to_json(self) -> dict[str, Any]:
        """Give the entry as plain values. `dataclasses.asdict` would slow a job of many files."""
        fingerprints = {name: dict(vars(getattr(self, name))) for name in _FINGERPRINTS}
        return vars(self) | fingerprints


@dataclass
class Manifest:
    """The entries of an output folder, by the key of their input.

    A run lists its outputs as `claimed` before it writes any. If it dies between publishing one and
    entering it, the next run thus knows that file for the job's own, and may replace it.
    """

    folder: str
    inputs: dict[str, Entry] = field(default_factory=dict)
    claimed: set[str] = field(default_factory=set)
    _stored: object = None  # the document as it was last read or written

    @classmethod
    def load(cls, folder: str) -> "Manifest":
        """Read the folder's manifest, or give an empty one; refuse a damaged or newer one."""
        path, manifest = join(folder, NAME), cls(folder)
        store = store_for(path)
        if not store.is_file(path):
            return manifest
        with scratch_folder() as scratch:
            text = store.fetch(path, scratch).read_bytes()
        try:
            document = json.loads(text)
            version = document["format_version"]
            if version == FORMAT_VERSION:
                manifest.claimed = set(document["claimed"])
                for key, record in document["inputs"].items():
                    manifest.inputs[key] = Entry.from_json(record)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{path} is damaged; delete it, and run once with overwrite = true to convert "
                "everything again",
                code="damaged_file",
            ) from None
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version!r}, from a later soldner; upgrade",
                code="newer_format",
            )
        manifest._stored = document
        return manifest

    def owners(self) -> dict[str, str]:
        """Map each entered output to the key of the input that it was made from."""
        return {entry.output: key for key, entry in self.inputs.items()}

    def save(self, gate: Gate = contextlib.nullcontext) -> None:
        """Replace the stored manifest in one step, if anything has changed."""
        document = {
            "format_version": FORMAT_VERSION,
            "version": VERSION,
            "inputs": {key: self.inputs[key].to_json() for key in sorted(self.inputs)},
            "claimed": sorted(self.claimed),
        }
        if document != self._stored:
            path = join(self.folder, NAME)
            with store_for(path).draft(path, overwrite=True, durable=True, gate=gate) as draft:
                write_json(document, draft)
            self._stored = document
