"""What a GIS layer states beside its values, and how much of that an output format keeps."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ..base.diagnostics import Diagnostic, warning
from ..base.errors import listed

# The properties of a field, under GDAL's names.
WIDTH, UNIQUE, DEFAULT, JSON = "width", "unique", "default", "json"
ALIAS, COMMENT, DOMAIN = "alternative_name", "comment", "domain_name"
ITEMS = "items"  # stands for a layer's own metadata, beside those of its fields

# The others only restrict what may be entered, so an output loses nothing without them.
_WORTH_A_WARNING = {
    DOMAIN: "the domain (the allowed values, and what they mean)",
    DEFAULT: "the default",
    ALIAS: "the alias",
    COMMENT: "the comment",
}


@dataclass(frozen=True)
class LayerMetadata:
    """Holds a layer's own metadata, such as its licence, and the properties of its fields."""

    items: Mapping[str, str] = field(default_factory=dict)
    fields: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column

    def renamed(self, names: Mapping[str, str]) -> "LayerMetadata":
        """Follow the renaming of some columns."""
        fields = {names.get(column, column): stated for column, stated in self.fields.items()}
        return replace(self, fields=fields)

    def only(self, kept: Collection[str]) -> "LayerMetadata":
        """Leave out all but the `kept` properties."""
        fields = {
            column: {key: value for key, value in stated.items() if key in kept}
            for column, stated in self.fields.items()
        }
        return LayerMetadata(self.items if ITEMS in kept else {}, fields)

    def about_dropping(self, kept: Collection[str], why: str) -> list[Diagnostic]:
        """Warn of what is lost if only the `kept` properties reach the output."""
        lost = []
        if self.items and ITEMS not in kept:
            lost.append(f"the layer's {listed(self.items)}")
        for key, noun in _WORTH_A_WARNING.items():
            columns = [repr(column) for column, stated in self.fields.items() if key in stated]
            if columns and key not in kept:
                lost.append(f"{noun} of {listed(columns)}")
        if not lost:
            return []
        text = f"{why}, so these are left out: {'; '.join(lost)}. The values themselves are kept"
        return [warning("metadata_dropped", text)]
