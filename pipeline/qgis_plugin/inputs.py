"""Turn whatever QGIS offers as an input into a file for the command.

A whole file goes as it is, so that soldner sees all that it states. Anything else is saved first.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)

INPUT = "INPUT"
# For the formats whose layers QGIS names as soldner does: the option that chooses one.
_LAYER_OPTIONS = {".gpkg": "--layer", ".xlsx": "--sheet", ".xls": "--sheet", ".ods": "--sheet"}
_WITH_ONE_LAYER = (".shp", ".fgb", ".geojson", ".csv", ".tab", ".mif", ".parquet")


def is_file(value: object) -> bool:
    """Tell whether a parameter's value is the path of a file, whether or not QGIS can read it."""
    try:
        return isinstance(value, str) and Path(value).is_file()
    except OSError:  # the address of a layer, which can be no file's name
        return False


def whole_file(algorithm: Any, parameters: dict[str, Any], context: Any) -> list[str] | None:
    """Give the input's file with the option that chooses its layer; None if no file holds just it.

    Call this in QGIS's main thread, to which its layers belong.
    """
    value = parameters.get(INPUT)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        has_filter = getattr(value, "filterExpression", "")  # from QGIS 3.32 on
        if value.selectedFeaturesOnly or value.featureLimit != -1 or has_filter:
            return None
        value = value.source.staticValue()
    if is_file(value):
        return [str(Path(str(value)).absolute())]
    layer = algorithm.parameterAsVectorLayer({INPUT: value}, INPUT, context)
    return _file_of(layer) if layer and _is_as_stored(layer) else None


def _is_as_stored(layer: QgsVectorLayer) -> bool:
    """Tell whether a layer has no edits, filter, added fields or CRS that only QGIS knows of."""
    stored = layer.dataProvider()
    if (
        layer.isEditable()
        or layer.subsetString()
        or layer.fields().names() != stored.fields().names()
    ):
        return False
    if layer.providerType() == "delimitedtext":  # any geometry is QGIS's reading of its columns
        return not layer.isSpatial()
    return bool(layer.providerType() == "ogr" and layer.crs() == stored.crs())


def _file_of(layer: QgsVectorLayer) -> list[str] | None:
    """Give a layer's file with the option that chooses it; None if soldner cannot choose it."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path, name = parts.get("path"), parts.get("layerName")
    narrowing = ["geometryType", "vsiPrefix", "layerId"]
    if layer.providerType() == "ogr":  # those of plain text only say how QGIS splits it
        narrowing.append("openOptions")
    if any(parts.get(key) for key in narrowing) or not is_file(path):
        return None
    suffix = Path(path).suffix.lower()
    if suffix in _WITH_ONE_LAYER:
        return [path]
    if not name:  # QGIS then shows the first layer, and soldner may choose another
        return [path] if len(layer.dataProvider().subLayers()) < 2 else None
    return [path, f"{_LAYER_OPTIONS[suffix]}={name}"] if suffix in _LAYER_OPTIONS else None


def saved_copy(algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> str:
    """Save the input's features in a temporary file: a GeoPackage, or without geometry as CSV."""
    source = algorithm.parameterAsSource(parameters, INPUT, context)
    if source is None:
        raise QgsProcessingException(algorithm.invalidSourceError(parameters, INPUT))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        options.driverName = "CSV"
    elif source.fields().lookupField("fid") >= 0:  # after a merge it repeats, so it is no key
        options.layerOptions = ["FID=row_id"]
    path: str = QgsProcessingUtils.generateTempFilename(f"layer.{options.driverName.lower()}")
    writer = QgsVectorFileWriter.create(
        path,
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    # QGIS would otherwise stop at a ring that crosses itself, or leave its parcel out.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
        if feedback.isCanceled():
            break
        if not writer.addFeature(feature):
            raise QgsProcessingException(f"The input cannot be saved: {writer.errorMessage()}")
    del writer  # which closes the file
    return path
