"""`_manifest.json`: what each output was made from."""

import contextlib
import json
from dataclasses import asdict, dataclass, field

from ..base.errors import InputError
from ..base.machine import scratch_folder
from ..storage.documents import write_json
from ..storage.local import Gate
from ..storage.paths import join
from ..storage.stores import digest_of, stamp_of, store_for
from ..version import VERSION

NAME = "_manifest.json"
FORMAT_VERSION = 1


@dataclass
class Fingerprint:
    """The `stamp` is quick to take; the `digest` decides when the stamp has changed."""

    stamp: str | None
    digest: str

    @classmethod
    def of(cls, path: str) -> "Fingerprint":
        return cls(stamp_of(path), digest_of(path))

    def matches(self, path: str) -> bool:
        """Whether the file is as it was. One that was only touched gets its new stamp."""
        stamp = stamp_of(path)
        try:
            if stamp != self.stamp and (stamp is None or digest_of(path) != self.digest):
                return False
        except InputError:
            return False
        self.stamp = stamp
        return True


@dataclass
class Entry:
    """One converted input."""

    fingerprint: Fingerprint
    settings: str
    output: str
    output_fingerprint: Fingerprint
    by_status: dict[str, int]


@dataclass
class Manifest:
    """`claimed` outputs are a run's own even if it died before it could enter them."""

    folder: str
    inputs: dict[str, Entry] = field(default_factory=dict)
    claimed: set[str] = field(default_factory=set)
    _stored: object = None

    @classmethod
    def load(cls, folder: str) -> "Manifest":
        """The folder's manifest, or an empty one."""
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
                for key, entry in document["inputs"].items():
                    prints = {
                        k: Fingerprint(**entry[k]) for k in ("fingerprint", "output_fingerprint")
                    }
                    manifest.inputs[key] = Entry(**entry | prints)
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

    def save(self, gate: Gate = contextlib.nullcontext) -> None:
        """Replace the stored manifest in one step, if anything has changed."""
        document = {
            "format_version": FORMAT_VERSION,
            "version": VERSION,
            "inputs": {key: asdict(self.inputs[key]) for key in sorted(self.inputs)},
            "claimed": sorted(self.claimed),
        }
        if document != self._stored:
            path = join(self.folder, NAME)
            with store_for(path).draft(path, overwrite=True, durable=True, gate=gate) as draft:
                write_json(document, draft)
            self._stored = document
