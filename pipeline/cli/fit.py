"""Run `soldner fit`, which fits old coordinates to new ones and prints the protocol."""

import argparse
import contextlib
from pathlib import Path

from ..api.fit import checked_columns, ids_from, run_fit
from ..base.console import EXIT_OK, say_warnings, show
from ..base.errors import UsageError
from ..base.options import Options
from ..crs.fit_file import Fit
from ..fitting.protocol import protocol_lines
from ..fitting.request import Request
from ..formats.inputs import find_input
from ..report.strict import check_strict
from ..storage.documents import write_json
from ..storage.guards import check_output, check_picture
from ..storage.paths import suffix_of
from ..storage.stores import store_for
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    """Make a fit, write its files, and print its protocol."""
    options, plot, tinshift = options_of(arguments), arguments.plot, arguments.tinshift
    _check_arguments(arguments.output, options)
    lists = [name for name in (arguments.points, arguments.new) if name]
    needed = [file.path for name in lists for file in find_input(name)]  # no output may replace one
    needed += options.files().values()
    for path in filter(None, (arguments.output, tinshift, options.report)):
        check_output(path, needed, options.overwrite)
        needed.append(path)
    kind = check_picture(plot, needed, options.overwrite) if plot else ""
    request = Request(
        options=options,
        source_columns=checked_columns(arguments.from_columns),
        target_columns=checked_columns(arguments.to_columns),
        id=arguments.id,
        weights=arguments.weights,
        exclude=ids_from(",".join(arguments.exclude)),
        model=arguments.model,
        smoothing=arguments.smoothing,
        sigma=arguments.sigma,
        scale=arguments.scale,
        distribute=arguments.distribute,
        tolerance=arguments.tolerance,
    )
    fit = run_fit(arguments.points, arguments.new, request)
    lines, diagnostics = protocol_lines(fit), list(fit.diagnostics)
    if tinshift:
        from ..fitting.tinshift import unit_warnings

        diagnostics += [found.to_record(options.caller) for found in unit_warnings(fit)]
        check_strict(arguments.points, options, diagnostics, by_status={})
    with contextlib.ExitStack() as drafts:  # none is published unless all are written

        def draft(path: str) -> Path:
            """Open a draft of a file, to be published with the others when all are written."""
            return drafts.enter_context(store_for(path).draft(path, overwrite=options.overwrite))

        write_json(fit.to_dict(), draft(arguments.output))
        if plot:
            from ..fitting.plot import plot_fit

            plot_fit(fit, draft(plot), kind)
        if options.report:
            from ..pages.fit_page import write_fit_page

            write_fit_page(fit, options.tiles, draft(options.report))
        if tinshift:
            lines += _export_tinshift(fit, tinshift, draft(tinshift))
    if not options.quiet:
        show(*lines)
    say_warnings(diagnostics)
    return EXIT_OK


def _check_arguments(output: str, options: Options) -> None:
    """Refuse a fit that lacks one of its systems, or whose files have the wrong extensions."""
    if not (options.source and options.target):
        raise UsageError(
            "a fit needs --from and --to; for a system of unknown definition, say local",
            code="missing_option",
        )
    if suffix_of(output) != ".json":
        raise UsageError(f"the fit is written as JSON; end {output!r} in .json", code="bad_option")
    if options.report and not options.wants_page:
        raise UsageError(
            f"a fit's report is a page, as {output} is its JSON; end {options.report!r} in .html",
            code="bad_option",
        )


def _export_tinshift(fit: Fit, name: str, draft: Path) -> list[str]:
    """Write the triangulation, and give its line of the protocol."""
    from ..fitting.tinshift import mesh_of, units_in_words, write_tinshift

    mesh = mesh_of(fit)
    write_tinshift(fit, mesh, draft)
    size = f"{len(mesh.old):,} vertices"
    return [f"{name} {units_in_words(fit)}: {size}, {mesh.accuracy_in_words()}"]
