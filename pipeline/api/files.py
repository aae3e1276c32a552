"""Provide `soldner.convert_file`, which converts a file, folder or glob into a file or folder."""

import contextlib
import dataclasses
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from ..base.diagnostics import Caller
from ..base.errors import InputError, OutputError
from ..base.machine import scratch_folder
from ..base.options import Options
from ..crs.systems.system import System
from ..detect.settings import Settings
from ..formats.catalogue import Catalogue
from ..formats.drivers import Format, loaded, output_format
from ..formats.inputs import find_input, open_input, open_layers
from ..plan.plan import Plan
from ..plan.streaming import Progress, explained, stream
from ..report.checksums import Checksum, checksums_for_page
from ..report.make_report import make_report, report_of_layers
from ..report.report import Report
from ..report.strict import check_strict
from ..report.tally import Tally
from ..storage.documents import write_json
from ..storage.globs import Found
from ..storage.guards import check_output, check_picture, make_change_check
from ..storage.paths import STANDARD_STREAM
from ..storage.stores import store_for


def convert_file(
    input: str | os.PathLike[str],
    output: str | os.PathLike[str],
    source: str | int | System | None = None,
    target: str | int | System | None = None,
    **options: Any,
) -> Report:
    """Convert a catalogue, as `soldner convert` does, and print nothing.

    The output appears whole or not at all. Rejected rows are no error: they are written with
    their status, and counted in the report, which also holds any warnings.

    Args:
        input: A file, folder, glob or s3:// address.
        output: A file, whose extension gives the format; with `partition=True`, a folder.
        source: What `--from` takes; by default what the file states, else "geographic".
        target: What `--to` takes; by default "column:system".
        **options: Any other option of the command, such as `method="exact"`,
            `max_distance=500` or `overwrite=True`.

    Raises:
        UsageError: An option is wrong.
        InputError: The input, or a file that an option names, cannot be used; or `strict=True`
            met a warning or a rejected row.
        OutputError: The output exists, or cannot be written.

    Examples:
        >>> import soldner
        >>> from soldner.data import SAMPLE
        >>> report = soldner.convert_file(SAMPLE, "points.csv", method="exact")
        >>> report.rows, report.rejected, report.warnings
        (76, 0, [])
    """
    checked = Options.checked({"source": source, "target": target, **options})
    return run_conversion(os.fspath(input), os.fspath(output), checked)


def run_conversion(
    input: str, output: str, options: Options, progress: Progress | None = None
) -> Report:
    """Do what `convert_file` does, once its options are checked.

    The report and the picture are written before the output is published, so that a failure of
    either leaves nothing behind.
    """
    output_format(output, options)  # refuses an unknown format, and options that it cannot honour
    options.check_remarks_are_shown()
    settings, files = Settings(options), find_input(input)
    sources = [file.path for file in files]
    sources += options.files().values()
    check_output(output, sources, options.overwrite, is_folder=options.partition)
    with contextlib.ExitStack() as stack:
        report_draft = None
        if options.report:
            check_output(options.report, [*sources, output], options.overwrite)
            report_draft = stack.enter_context(draft_of(options.report, options.overwrite))
            report_draft.touch()  # fail now if it cannot be written

        if plot := options.plot:
            kind = check_picture(
                plot, [*sources, output, options.report or output], options.overwrite
            )
            plot_draft = stack.enter_context(draft_of(plot, options.overwrite))

        def write_others(report: Report, tallies: list[Tally], checksums: list[Checksum]) -> None:
            """Write the drafts of the report or page and of the picture, if they are asked for."""
            if report_draft and options.wants_page:
                from ..pages.conversion_page import details_of, write_conversion_page

                details = [details_of(tally) for tally in tallies]
                write_conversion_page(report, details, checksums, settings, report_draft)
            elif report_draft:
                write_json(report.to_dict(), report_draft)
            if plot:
                from ..report.conversion_map import joined_maps, map_of
                from ..report.map_plot import plot_map

                content = joined_maps([map_of(tally) for tally in tallies])
                plot_map(content, report, plot_draft, kind)

        draft = draft_of(output, options.overwrite)
        return convert_files(input, files, output, draft, settings, write_others, progress)


def convert_files(
    name: str,
    files: list[Found],
    output: str,
    draft: contextlib.AbstractContextManager[Path],
    settings: Settings,
    before_publishing: Callable[[Report, list[Tally], list[Checksum]], None],
    progress: Progress | None = None,
) -> Report:
    """Convert files into a draft, publish it as the output, and give the report.

    `before_publishing` gets the report, each layer's tally, and any checksums for a page. If it
    raises, nothing is published.
    """
    format = output_format(output, settings.options)
    _check_replaceable(format, output)
    inputs = [file.path for file in files]
    check_inputs = make_change_check(inputs)
    with scratch_folder() as scratch:
        plans = _plans(name, files, scratch, settings, format)
        tallies = [Tally(plan) for plan in plans]
        with draft as path:
            try:
                for plan, tally in zip(plans, tallies, strict=True):
                    stream(plan, path, output, tally, progress)
                checksums = checksums_for_page(settings, inputs, path, output)
            except (InputError, OSError):
                check_inputs()  # the likelier cause
                raise
            check_inputs()
            if settings.options.all_layers:
                report = report_of_layers(name, plans, tallies, output)
            else:
                report = make_report(plans[0], tallies[0], output)
            check_strict(report.input, settings.options, report.diagnostics, report.by_status)
            _check_replaceable(format, output)  # someone may have added to it meanwhile
            before_publishing(report, tallies, checksums)
    return report


def _plans(
    name: str, files: list[Found], scratch: Path, settings: Settings, format: Format
) -> list[Plan]:
    """Open the input and plan its conversion: as one table, or layer by layer."""
    options = settings.options
    is_sole_input = options.caller is not Caller.JOB
    try:
        if options.all_layers:
            layers = open_layers(name, files, scratch, options, is_sole_input)
            return [plan_layer(layer, settings, format) for layer in layers]
        catalogue = open_input(name, files, scratch, options, is_sole_input)
        if format.needs_wgs84:
            settings = settings.for_a_map(catalogue)
        return [plan_layer(catalogue, settings, format)]
    except OSError as error:
        raise InputError(f"cannot read {name}: {error}", code="cannot_read") from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise explained(error, name) from None


def plan_layer(catalogue: Catalogue, settings: Settings, format: Format) -> Plan:
    """Plan one layer, with a warning of whatever metadata its output will lack."""
    why = f"{format.name} cannot be given all that the input states"
    dropped = catalogue.layer_metadata.about_dropping(format.keeps, why)
    catalogue = dataclasses.replace(catalogue, diagnostics=[*catalogue.diagnostics, *dropped])
    return Plan(catalogue, settings, format)


def _check_replaceable(format: Format, output: str) -> None:
    """Run the format's guard, if it has one, which refuses an output that must not be replaced."""
    if format.guard:
        loaded(format.guard)(output)


@contextlib.contextmanager
def draft_of(path: str, overwrite: bool) -> Iterator[Path]:
    """Give a path to write to, which is published as `path` if the block succeeds.

    Standard output likewise gets all or nothing.
    """
    if path != STANDARD_STREAM:
        with store_for(path).draft(path, overwrite=overwrite) as draft:
            yield draft
        return
    try:
        with scratch_folder() as scratch:
            yield scratch / "stdout"
            with (scratch / "stdout").open("rb") as file:
                shutil.copyfileobj(file, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(
            f"cannot write to standard output: {error}", code="cannot_write"
        ) from None
