"""A Processing provider for QGIS, which runs the `soldner` command.

`soldner qgis-plugin` packs this folder as the plugin `soldner_qgis`. It then runs in QGIS's own
Python, which may be as old as 3.7. So it imports nothing of soldner, and holds no geodesy.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: object) -> Any:
    """Make the plugin. QGIS calls this, under this name."""
    from .provider import Plugin

    return Plugin()
