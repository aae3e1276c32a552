"""`soldner qgis-plugin`: write the plugin for QGIS's "Install from ZIP"."""

import argparse
import json
import sys
import zipfile
from pathlib import Path

from .. import qgis_plugin
from ..base.console import EXIT_OK, say
from ..base.errors import UsageError
from ..crs.systems.systems_file import further_systems, prussian_systems
from ..storage.guards import check_output
from ..storage.paths import suffix_of
from ..storage.stores import store_for
from ..version import VERSION
from .parser import options_of

_PACKAGE = "soldner_qgis"
_METADATA = f"""\
[general]
name=soldner
version={VERSION}
description=Convert lists and layers between Soldner (Cassini) systems and today's CRSs
about=Adds three algorithms to the Processing Toolbox. They run the installed soldner command.
author=soldner
category=Analysis
tags=soldner,cassini,coordinates,cadastre
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
"""
# The dialogs offer these before the built-in systems. The first word of each is its SPEC.
_USUAL_CHOICES = [
    "EPSG:4326 (WGS 84, as GPS and web maps)",
    *(f"EPSG:{25800 + zone} (ETRS89 / UTM zone {zone})" for zone in (32, 33, 34)),
    "EPSG:3068 (Soldner Berlin)",
    "column:system (each row names its own)",
    "local (of unknown definition; with a fit)",
]


def execute(arguments: argparse.Namespace) -> int:
    """Write the plugin's ZIP file, and say how to install it."""
    path, overwrite = arguments.output, options_of(arguments).overwrite
    if suffix_of(path) != ".zip":
        raise UsageError(f"the plugin is a ZIP file; end {path!r} in .zip", code="bad_option")
    check_output(path, [], overwrite)
    built_in = [*prussian_systems(), *further_systems()]
    systems = [f"{system.id} ({system.name})" for system, _ in built_in]
    installation = {
        "python": sys.executable,
        "version": VERSION,
        "systems": _USUAL_CHOICES + systems,
    }
    with (
        store_for(path).draft(path, overwrite=overwrite) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for source in sorted(Path(qgis_plugin.__file__).parent.glob("*.py")):
            archive.writestr(f"{_PACKAGE}/{source.name}", source.read_bytes())
        archive.writestr(f"{_PACKAGE}/metadata.txt", _METADATA)
        archive.writestr(f"{_PACKAGE}/installation.json", json.dumps(installation, indent=2))
    say(f"wrote {path}; in QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP")
    return EXIT_OK
