"""Write reports and manifests."""

import json
from pathlib import Path


def write_json(document: object, path: Path) -> None:
    """Indented, and in ASCII, which any file name survives."""
    path.write_text(json.dumps(document, indent=2, allow_nan=False) + "\n", encoding="ascii")
