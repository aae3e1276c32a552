"""Find what XML says about a layer as a whole, such as its licence, its author or its purpose.

Each finding is an item of `LayerMetadata`, named by its tag in capitals, as GDAL names its own.

ArcGIS's NAME.shp.xml and QGIS's NAME.qmd are read beside any format but DXF; on S3, only beside a
Shapefile, GeoPackage or MapInfo file. What those programs fill in by themselves does not count.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...storage.paths import is_remote
from ...storage.sidecars import descriptions_of, sidecars_of
from ...storage.stores import store_for
from ..catalogue import InputFile

Item = tuple[str, str]  # a key and its text

# What QGIS and ArcGIS fill in by themselves, in files that they write unasked.
_BOOKKEEPING = {
    *("identifier", "type", "title", "language", "encoding", "dates", "crs", "extent"),
    *("Esri", "Binary", "resTitle", "mdDateSt", "mdFileID", "mdHrLvName", "metainfo"),
    *("dataExt", "refSysInfo", "spatRepInfo", "spdoinfo", "spref"),
}
_PLACEHOLDER = "REQUIRED:"  # begins ArcGIS's text for what nobody has filled in


def joined(items: Iterable[Item]) -> dict[str, str]:
    """Collect the items that have a text; those of one key become its lines."""
    lines: dict[str, list[str]] = {}
    for key, text in dict.fromkeys(items):
        if text:
            # GDAL would end a key at a colon or an equals sign.
            lines.setdefault(re.sub(r"\W", "_", key).upper(), []).append(text)
    return {key: "\n".join(texts) for key, texts in lines.items()}


def item_of(element: Element) -> Item:
    """Give all that an element of KML or GPX says, as ("copyright", "Amt, 2020, https://…")."""
    texts = []
    for inner in element.iter():
        texts += [inner.get(key, "") for key in ("author", "href", "id", "domain")]
        texts += [inner.text or "", inner.tail or ""]
    key = element.get("name") or ("description" if element.tag == "desc" else element.tag)
    return key, ", ".join(filter(None, map(str.strip, texts)))


def items_beside(file: InputFile) -> list[Item]:
    """Read the files in which ArcGIS and QGIS describe a GIS file, if there are any."""
    # A reader of S3 may be allowed one object alone, unless the format itself needs more.
    if is_remote(file.name) and not sidecars_of(file.name):
        return []
    store, items = store_for(file.name), []
    for name in filter(store.is_file, descriptions_of(file.name)):
        items += items_in(store.fetch(name, file.scratch))
    return items


def items_in(path: Path) -> list[Item]:
    """Read a .shp.xml or .qmd file, without its bookkeeping. Damaged XML is one item, as it is."""
    content = path.read_bytes()
    try:
        return list(_typed_in(ElementTree.fromstring(content), "metadata"))
    except (ElementTree.ParseError, LookupError, ValueError, RecursionError):
        text = content.decode("utf-8-sig", "replace").replace("\0", "").strip()
        return [("metadata", text)] if text.startswith("<") else []  # .qmd is also Quarto's


def _typed_in(element: Element, parent: str) -> Iterator[Item]:
    """Yield the texts within an element that a person gave, and not the software."""
    tag = element.tag.rpartition("}")[2]
    if tag in _BOOKKEEPING:
        return
    text = (element.text or element.get("url") or "").strip()
    if element.get("Sync") != "TRUE" and not text.startswith(_PLACEHOLDER):
        yield (parent if tag == "CharacterString" else tag), text  # ISO 19139 wraps each text so
    for child in element:
        yield from _typed_in(child, tag)
