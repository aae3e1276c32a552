"""Take the checksums of a conversion's files, so that a signature on its page covers them."""

import os
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.machine import scratch_folder
from ..crs.fit_file import Fit, read_fit
from ..detect.settings import Settings
from ..storage.documents import write_json
from ..storage.local import LocalStore
from ..storage.paths import STANDARD_STREAM, is_remote, join
from ..storage.sidecars import sidecars_of
from ..storage.stores import existing_sidecars, store_for


class Checksum(NamedTuple):
    """One file of a delivery."""

    role: str  # "Input", "Fit" or "Output"
    name: str
    digest: str | None  # "sha256:…", or "etag:…" for an input on S3; None for a pipe


def checksums_for_page(
    settings: Settings, inputs: list[str], draft: Path, output: str
) -> list[Checksum]:
    """Hash the inputs, the fit and the finished draft of the output.

    That reads every file once more, so there are none unless the run writes a page and has a fit.
    """
    if not (settings.fit and settings.options.wants_page):
        return []
    return [
        *(found for path in inputs for found in input_checksums(path)),
        _of_fit(settings.fit.fit, settings.options.files().get("fit")),
        *_of_output(draft, output),
    ]


def input_checksums(path: str) -> list[Checksum]:
    """Hash an input file and its sidecars. A pipe cannot be read a second time."""
    if path == STANDARD_STREAM:
        return [Checksum("Input", "standard input", None)]
    if not (is_remote(path) or os.path.isfile(path)):
        return [Checksum("Input", path, None)]
    names = [path, *existing_sidecars(path).values()]
    return [Checksum("Input", name, store_for(name).digest(name)) for name in names]


def _of_fit(fit: Fit, path: str | None) -> Checksum:
    """Hash the fit's file, and refuse one that no longer holds the fit that was used."""
    if not path:
        with scratch_folder() as scratch:
            write_json(fit.to_dict(), scratch / "fit.json")
            digest = LocalStore().digest(str(scratch / "fit.json"))
        return Checksum("Fit", "given in Python; this is the file that Fit.save writes", digest)
    digest = LocalStore().digest(path)
    if read_fit(path).to_dict() != fit.to_dict():
        raise InputError(f"{path} changed during the run; run again", code="input_changed")
    return Checksum("Fit", path, digest)


def _of_output(draft: Path, output: str) -> list[Checksum]:
    """Hash each file of a draft, under the name that it is about to be published by."""
    store = LocalStore()
    if draft.is_dir():
        files = {join(output, name): draft / name for name in store.walk(str(draft))}
    else:
        files = {"standard output" if output == STANDARD_STREAM else output: draft}
        # A link's sidecars are published beside its target.
        published = os.path.realpath(output) if os.path.islink(output) else output
        for suffix, name in sidecars_of(published).items():
            if draft.with_suffix(suffix).exists():
                files[name] = draft.with_suffix(suffix)
    return [Checksum("Output", name, store.digest(str(file))) for name, file in files.items()]
