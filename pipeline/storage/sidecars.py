"""Files that belong together, as a Shapefile's do. The main one stands for them all."""

from .paths import suffix_of

_SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj")}


def sidecars_of(path: str) -> dict[str, str]:
    """By suffix, the paths at which they would lie, in the letter case of the main one's."""
    suffix = suffix_of(path)
    stem, is_upper = path[: -len(suffix)], path[-len(suffix) :].isupper()
    return {own: stem + (own.upper() if is_upper else own) for own in _SIDECARS.get(suffix, ())}
