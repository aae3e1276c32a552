"""Find the column in which each row names its system or its district."""

from dataclasses import dataclass

import polars as pl

from ..base.diagnostics import option
from ..base.errors import InputError, UsageError, listed
from ..base.notation.headers import DISTRICT_NAMES, SYSTEM_NAMES, header_key
from ..base.notation.names import name_key
from ..crs.specs import Spec
from ..crs.systems.registry import Registry
from ..crs.systems.system import System
from ..formats.catalogue import TEXT_TYPES, Catalogue
from .columns import pick_column


@dataclass(frozen=True)
class SystemColumn:
    """A column whose values name systems, or districts if there is a table of `districts`."""

    name: str
    registry: Registry
    districts: dict[str, System] | None

    def find(self, value: str) -> System | None:
        """Look up the system that a row's value names; None if it is unknown or ambiguous."""
        if self.districts is not None:
            return self.districts.get(name_key(value))
        try:
            found = self.registry.candidates(value)
        except UsageError:  # a Cassini CRS that we cannot express
            return None
        return found[0] if len(found) == 1 else None

    def why_unknown(self, value: str) -> str:
        """Explain why a row's value names no system."""
        try:
            return f"{value!r} is {self.registry.find(value).id}"
        except UsageError as error:
            return str(error)


def system_column(
    catalogue: Catalogue,
    spec: Spec,
    registry: Registry,
    districts: dict[str, System] | None,
    flag: str,
) -> SystemColumn | None:
    """Find the column of a SPEC `column:NAME`; None for any other. `flag` is the SPEC's option."""
    if not spec.column:
        return None
    name = _column_named(catalogue, spec.column, bool(districts), flag)
    dtype = catalogue.schema[name]
    if dtype.is_nested() or dtype == pl.Binary:
        raise InputError(
            f"{catalogue.name}: the column {name!r} holds {dtype}, but systems are text "
            f"or numbers; choose another with {option(flag, 'column:NAME')}",
            code="bad_column_type",
        )
    return SystemColumn(name, registry, districts)


def names_systems(catalogue: Catalogue, registry: Registry) -> bool:
    """Tell whether a column called `system`, or the like, names a Soldner system in the first rows.

    Its name alone does not tell: in our own output in UTM, that column holds the CRS.
    """
    for name, dtype in catalogue.schema.items():
        if header_key(name) not in SYSTEM_NAMES:
            continue
        if dtype not in TEXT_TYPES:
            return True  # only Soldner systems go by numbers
        column = SystemColumn(name, registry, districts=None)
        values = catalogue.sample([name]).to_series().drop_nulls().unique()
        if any(column.find(value) for value in values):
            return True
    return False


def _column_named(catalogue: Catalogue, name: str, has_districts: bool, flag: str) -> str:
    """Find a column by its name, where `system` stands for its synonyms too; refuse none or two."""
    if name.lower() != "system":
        return pick_column(catalogue, name)
    keys = {column: header_key(column) for column in catalogue.schema}
    by_preference = [{"system"}, SYSTEM_NAMES]
    if has_districts:
        by_preference.insert(0, DISTRICT_NAMES)
    for synonyms in by_preference:
        found = [column for column, key in keys.items() if key in synonyms]
        if len(found) > 1:
            raise InputError(
                f"{catalogue.name}: the columns {listed(found)} can each name the system; "
                f"choose one with {option(flag, 'column:NAME')}",
                code="ambiguous_columns",
            )
        if found:
            return found[0]
    district = next((column for column, key in keys.items() if key in DISTRICT_NAMES), None)
    remedy = f"{option(flag, 'SYSTEM')} or {option(flag, 'column:NAME')}"
    if district:
        remedy += f", or {option('--districts', 'FILE')} for {district!r}"
    raise InputError(
        f"{catalogue.name} has no column 'system' (it has {listed(keys, 30)}); give {remedy}",
        code="no_such_column",
    )


def check_names_a_target(catalogue: Catalogue, column: SystemColumn, source: Spec) -> None:
    """Refuse a column as the default target if its first rows only repeat the input's own CRS.

    Our own output in UTM has such a column, and every row of it would be rejected.
    """
    if not source.crs or catalogue.schema[column.name] not in TEXT_TYPES:
        return
    values = catalogue.sample([column.name]).to_series().drop_nulls().unique()
    if values.to_list() == [source.label]:
        raise InputError(
            f"{catalogue.name}: the column {column.name!r} names {source.label}, which the "
            f"coordinates are in already; say with {option('--to')} what to convert them into",
            code="missing_option",
        )
