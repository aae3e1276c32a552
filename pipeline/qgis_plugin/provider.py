"""Put soldner's algorithms into QGIS's toolbox, and its one setting into the options."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import Convert, Fit, Identify
from .command import INSTALLATION, PYTHON_SETTING


class Provider(QgsProcessingProvider):
    """The entry "soldner" of the toolbox."""

    def id(self) -> str:
        return "soldner"

    def name(self) -> str:
        return "soldner"

    def loadAlgorithms(self) -> None:
        for algorithm in (Convert(), Fit(), Identify()):
            self.addAlgorithm(algorithm)

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg", "shp", "fgb", "geojson", "kml", "dxf", "csv", "xlsx"]

    def supportsNonFileBasedOutput(self) -> bool:
        return False


class Plugin:
    """What QGIS loads and unloads. Without a window, it calls only `initProcessing`."""

    def __init__(self) -> None:
        self._provider: Provider | None = None
        self._has_setting = False

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        self.initProcessing()
        assert self._provider
        group, about = self._provider.name(), "Python in which soldner is installed"
        ProcessingConfig.settingIcons[group] = self._provider.icon()
        ProcessingConfig.addSetting(Setting(group, PYTHON_SETTING, about, INSTALLATION["python"]))
        ProcessingConfig.readSettings()
        self._has_setting = True

    def unload(self) -> None:
        if self._has_setting:
            from processing.core.ProcessingConfig import ProcessingConfig

            ProcessingConfig.removeSetting(PYTHON_SETTING)
        if self._provider:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._provider, self._has_setting = None, False
