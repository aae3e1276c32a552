"""Files that belong together, as a Shapefile's do. The main one stands for them all."""

from collections.abc import Collection

from .paths import suffix_of, without_suffix

_SIDECARS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qpj", ".idm"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm", ".gpkg-journal"),  # SQLite's
    ".tab": (".dat", ".map", ".id", ".ind", ".dbf"),  # MapInfo's
    ".mif": (".mid",),
}
SHARED_MEMORY = ".gpkg-shm"  # changes whenever a program merely reads, and holds no rows


def sidecars_of(path: str) -> dict[str, str]:
    """Give, by suffix, the paths at which sidecars would lie, in the main file's letter case."""
    suffixes = _SIDECARS.get(suffix_of(path))
    if not suffixes:
        return {}
    stem = without_suffix(path)
    is_upper = path.removeprefix(stem).isupper()
    return {own: stem + (own.upper() if is_upper else own) for own in suffixes}


def descriptions_of(path: str) -> list[str]:
    """Give the paths at which ArcGIS and QGIS would describe a GIS file.

    They are no sidecars: people write them, so replacing the file must not remove them.
    """
    stem = without_suffix(path)
    in_capitals = [f"{path}.XML"] if path.removeprefix(stem).isupper() else []
    return [f"{path}.xml", *in_capitals, f"{stem}.qmd"]


def companions_among(path: str, neighbours: Collection[str]) -> list[str]:
    """Pick the files that a reader could take as part of a main file.

    Readers try a suffix in either letter case, so these are its sidecars in any case, and also the
    main file itself under another.
    """
    stem, suffixes = without_suffix(path), {suffix_of(path), *sidecars_of(path)}
    beside = (name for name in neighbours if name.startswith(stem) and name != path)
    return [name for name in beside if name[len(stem) :].lower() in suffixes]


def mapinfo_data_among(names: Collection[str]) -> set[str]:
    """Pick the .dat files that hold the rows of a MapInfo table, and so are no lists of text."""
    present = {name.lower() for name in names}
    found = set()
    for name in names:
        if suffix_of(name) == ".dat":
            stem = without_suffix(name).lower()
            if f"{stem}.tab" in present and f"{stem}.map" in present:
                found.add(name)
    return found
