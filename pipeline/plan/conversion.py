"""The lazy plan that the Python API, the command, a job and a cluster worker all run."""

from collections.abc import Callable

import polars as pl

from ..base.metadata import Provenance
from ..reading.catalogue import HIDDEN, Catalogue
from ..systems.specs import COLUMN
from ..systems.system import System
from .additions import SYSTEM, Additions, Style
from .converter import Outcome, convert_arrays
from .route import Route
from .row_systems import as_codes
from .setup import Setup
from .threads import keep_thread_state

ROW = "\0row"
_RESULT = "\0result"

Observer = Callable[[pl.DataFrame, Outcome], None]


class Conversion:
    """One catalogue's conversion. Making it checks all that can be checked without the rows."""

    def __init__(self, catalogue: Catalogue, setup: Setup, style: Style = "numbers") -> None:
        self.catalogue, self.options = catalogue, setup.options
        self.route = Route(catalogue, setup)
        self.additions = Additions(self.route, setup.options, style)
        self.renames = self.additions.renames(catalogue.schema)
        systems = (self.route.source.side.column, self.route.target.side.column)
        self.inputs = list(dict.fromkeys([*self.route.coordinates.columns, *filter(None, systems)]))

    def plan(self, observe: Observer | None = None) -> pl.LazyFrame:
        """The converted catalogue. `observe` sees each batch's inputs, with `ROW`, and outcome."""

        def convert_batch(rows: pl.Series) -> pl.Series:
            keep_thread_state()
            batch = rows.struct.unnest()
            outcome = self.convert(batch)
            added = self.additions.build(outcome)
            if observe and len(batch):
                observe(batch, outcome)
            return added.to_struct()

        frame = self.catalogue.frame.with_row_index(ROW) if observe else self.catalogue.frame
        hidden = [name for name in (ROW, *HIDDEN) if name in frame.collect_schema()]
        coordinates = self.route.coordinates.columns
        systems = [
            as_codes(pl.selectors.by_name(n).as_expr()) for n in self.inputs if n not in coordinates
        ]
        added = pl.struct(pl.selectors.by_name(*coordinates, *hidden), *systems).map_batches(
            convert_batch, pl.Struct(self.additions.schema), is_elementwise=True
        )
        converted = frame.with_columns(added.alias(_RESULT)).drop(hidden)
        return converted.rename(self.renames).unnest(_RESULT)

    def convert(self, batch: pl.DataFrame) -> Outcome:
        """The outcome for some rows of the `inputs` columns."""
        route = self.route
        indices = route.source.index(batch), route.target.index(batch)
        return convert_arrays(route, *route.coordinates.read(batch), *indices)

    def _systems(self, partition: str | None) -> dict[str, tuple[System, str]]:
        """The systems met so far by id, each with its method; the target's win."""
        return {
            system.id: (system, end.table.method_of(system))
            for end in (self.route.source, self.route.target)
            for system in end.systems_met(partition if end is self.route.described else None)
        }

    def provenance(self, operations: list[dict[str, object]], partition: str | None) -> Provenance:
        """What the output, or one system's partition of it, says about itself so far."""
        side, additions, systems = self.route.target.side, self.additions, self._systems(partition)
        source = self.route.source.side
        spec = side.crs.definition if side.crs else side.label
        if side.column or side.nearest:
            spec = COLUMN + (additions.system_column or SYSTEM)
        return Provenance(
            spec=spec,
            columns=additions.coordinates,
            angles=additions.angles,
            ferro=additions.ferro,
            methods={id: method for id, (_, method) in systems.items()},
            systems=[system for system, _ in systems.values()],
            datums=self.route.target.datums_met() or self.route.source.datums_met(),
            operations=operations,
            input_datum=source.own_datum if source.is_angular else None,
        )
