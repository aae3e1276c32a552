"""Write and read the record that our outputs keep of their conversion, under the key `soldner`.

With it, a later run knows what the coordinates are in, and needs no `--from`.

KML and GeoJSON hold the same record. Only its methods are read back, for when `--columns` and
`--from` name their plane coordinates.
"""

import json
from dataclasses import dataclass, replace
from typing import Any

from ..base.errors import InputError
from ..crs.datums.datum import Datum, datum_from, datum_record
from ..crs.systems.system import System, from_record, to_record
from ..version import VERSION

KEY = "soldner"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Provenance:
    """Records which columns hold the converted coordinates, and what they are in.

    `spec` is a system's id, "column:NAME", a CRS, or "geographic" (on `datums`).
    """

    spec: str
    columns: tuple[str, str]
    angles: str
    ferro: bool
    methods: dict[str, str]  # by system id
    systems: list[System]
    datums: list[Datum]
    operations: list[dict[str, Any]]
    input_datum: Datum | None  # of the latitudes and longitudes that passed through, if stated
    epoch: float | None = None
    fit: dict[str, Any] | None = None

    @property
    def has_shapes(self) -> bool:
        """Tell whether the coordinates are in a column of shapes, which both `columns` name."""
        return self.columns[0] == self.columns[1]

    def to_json(self) -> str:
        """Write the record in the form that docs/output.md describes."""
        by_id = sorted(self.systems, key=lambda system: system.id)
        systems = {
            system.id: to_record(system) | {"method_used": self.methods[system.id]}
            for system in by_id
        }
        datums = list(map(datum_record, self.datums))
        coordinates = {"spec": self.spec, "columns": self.columns, "datums": datums}
        record: dict[str, object] = {
            "format_version": FORMAT_VERSION,
            "version": VERSION,
            "method": ", ".join(sorted(set(self.methods.values()))),
            "coordinates": coordinates | {"angles": self.angles, "ferro": self.ferro},
            "systems": systems,
            "datum_operations": self.operations,
            "input_datum": datum_record(self.input_datum) if self.input_datum else None,
        }
        if self.epoch:
            record["epoch"] = self.epoch
        if self.fit:
            record["fit"] = self.fit
        return json.dumps(record)

    @classmethod
    def from_json(cls, text: str, name: str) -> "Provenance":
        """Read the record of the file `name`; refuse one that is damaged or of a later format."""
        try:
            record = json.loads(text)
            if record["format_version"] != FORMAT_VERSION:
                raise InputError(
                    f"{name} was written by soldner {record['version']}, whose metadata this "
                    f"release ({VERSION}) cannot read; upgrade soldner",
                    code="newer_format",
                )
            stated, systems = record["coordinates"], record["systems"]
            first, second = stated["columns"]
            return cls(
                spec=stated["spec"],
                columns=(first, second),
                angles=stated["angles"],
                ferro=stated["ferro"],
                methods={id: system.pop("method_used") for id, system in systems.items()},
                systems=[from_record(system) for system in systems.values()],
                datums=list(map(datum_from, stated["datums"])),
                input_datum=record["input_datum"] and datum_from(record["input_datum"]),
                operations=record["datum_operations"],
                epoch=record.get("epoch"),
                fit=record.get("fit"),
            )
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"{name}: its `{KEY}` metadata is damaged; write the file again without it",
                code="damaged_file",
            ) from None


def methods_in(text: str, name: str) -> dict[str, str]:
    """Read only the methods, by system id, from our JSON record in a GeoJSON or KML file.

    A map's points can be moved in an editor, so its geometry counts, not the recorded columns.
    """
    return Provenance.from_json(text, name).methods


def combined(parts: list[Provenance]) -> Provenance | None:
    """Merge the records of several files into one; give None if they contradict each other."""
    systems: dict[str, tuple[System, str]] = {}
    for part in parts:
        for system in part.systems:
            used = (system, part.methods[system.id])
            if systems.setdefault(system.id, used) != used:
                return None
    notations = {(part.spec, part.columns, part.angles, part.ferro, part.epoch) for part in parts}
    if len(notations) > 1:
        return None
    operations = {json.dumps(item): item for part in parts for item in part.operations}
    return replace(
        parts[0],
        methods={id: method for id, (_, method) in systems.items()},
        systems=[system for system, _ in systems.values()],
        datums=list(dict.fromkeys(datum for part in parts for datum in part.datums)),
        operations=list(operations.values()),
    )
