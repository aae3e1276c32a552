"""Write a fit's protocol as a page to print and sign."""

import base64
import importlib.util
import io
from pathlib import Path
from typing import NamedTuple

from ..base.console import length_text
from ..base.errors import counted
from ..crs.fit_file import Fit
from ..crs.fit_transformation import transformation_of
from ..fitting import protocol
from ..report.map_content import STYLES, Feature, Layer, MapContent, Outline, Part
from ..report.map_positions import fit_positions, path_of
from ..report.map_sample import even_order
from ..report.row_values import shortened
from .advice import Advice, advice_on
from .rendering import write_page
from .verdict import spec_in_words
from .web_map import MOST_MAP_BYTES, web_map

_MODELS = {
    "rigid": "A rigid transformation",
    "helmert": "A Helmert transformation",
    "affine": "An affine transformation",
    "spline": "A spline",
}
_MOST_DRAWN = 1500
_BYTES_PER_POINT = 300  # that a protocol's tables take
_LEAST_MAP_BYTES = 300_000


class Protocol(NamedTuple):
    """What the template `protocol.html` needs, on a fit's page and on that of a conversion."""

    fit: Fit
    verdict: str
    warnings: list[Advice]
    model: str
    formula: protocol.Formula
    accuracy: list[str]
    comparison: protocol.Table
    parameters: protocol.Table
    given: protocol.Table
    in_plane: protocol.Table
    plane_title: str
    residuals: protocol.Table
    excluded: protocol.Table


def protocol_of(fit: Fit) -> Protocol:
    """Gather the sentences and tables of the protocol of a fit of any format."""
    without_codes = [Advice(None, message, None) for message in fit.warnings]  # as in format 1
    return Protocol(
        fit=fit,
        verdict=_verdict_sentence(fit),
        warnings=advice_on(fit.diagnostics) or without_codes,
        model=protocol.model_in_words(fit),
        formula=protocol.formula_of(fit),
        accuracy=protocol.accuracy_lines(fit),
        comparison=protocol.comparison_table(fit),
        parameters=protocol.parameter_table(fit),
        given=protocol.given_table(fit),
        in_plane=protocol.plane_table(fit),
        plane_title=protocol.PLANE_TITLE,
        residuals=protocol.residual_table(fit),
        excluded=protocol.excluded_table(fit),
    )


def map_bytes_beside(fit: Fit | None) -> int:
    """Give the room that a page has for its map's data, beside the protocol of any fit."""
    points = len(fit.points) if fit else 0
    return max(MOST_MAP_BYTES - points * _BYTES_PER_POINT, _LEAST_MAP_BYTES)


def write_fit_page(fit: Fit, tiles: str | None, path: Path) -> None:
    """Write a fit's protocol, picture and map as one HTML file. `tiles` is that of `--tiles`."""
    shown = protocol_of(fit)
    content = _map_of(fit, shown.given, shown.residuals)
    write_page(
        "fit.html",
        path,
        protocol=shown,
        plot=_plot_address(fit),
        map=web_map(content, tiles, map_bytes_beside(fit)),
    )


def _verdict_sentence(fit: Fit) -> str:
    """Word the sentence that opens a fit's page: its model, systems, points and accuracy."""
    ends = transformation_of(fit).ends
    accuracy = "nothing checks it, so its accuracy is unknown"
    if fit.leave_one_out_m is not None:
        accuracy = f"a point that it converts is good to about {length_text(fit.leave_one_out_m)}"
    if fit.sigma0_test and not fit.sigma0_test["passed"]:
        accuracy += ", but σ₀ fails its test"
    return (
        f"{_MODELS[fit.model]} from {spec_in_words(ends.source)} to {spec_in_words(ends.target)} "
        f"was fitted to {counted(len(fit.points), 'identical point')}; {accuracy}."
    )


def _plot_address(fit: Fit) -> str | None:
    """Draw the picture of `--plot`, and give it as a `data:` URL; None without matplotlib."""
    if not importlib.util.find_spec("matplotlib"):
        return None
    from ..fitting.plot import figure_of

    # An SVG image prints sharply, but grows with the points.
    kind, media_type = ("svg", "svg+xml") if len(fit.points) <= 300 else ("png", "png")
    picture = io.BytesIO()
    figure = figure_of(fit)
    figure.set_size_inches(*figure.get_size_inches() * 0.75)  # so that its text reads on paper
    figure.savefig(picture, format=kind, dpi=120)
    return f"data:image/{media_type};base64,{base64.b64encode(picture.getvalue()).decode()}"


def _side_by_side(given: protocol.Table, residuals: protocol.Table) -> protocol.Table:
    """Join the protocol's two tables of points, without the ids and the mark of a suspect."""
    rows = []
    for given_row, residual_row in zip(given, residuals, strict=True):
        _id, *coordinates = given_row
        _id, *misses, _mark = residual_row
        rows.append(coordinates + misses)
    return rows


def _map_of(fit: Fit, given: protocol.Table, residuals: protocol.Table) -> MapContent:
    """Put the identical points on a map, each with its rows of the protocol's two tables."""
    stored = transformation_of(fit)
    positions, unshifted = fit_positions(stored, stored.old, stored.new)
    headings, *rows = _side_by_side(given, residuals)
    sound: list[Feature] = []
    suspects: list[Feature] = []
    for point, position, row in zip(fit.points, path_of(positions), rows, strict=True):
        values = dict(zip(headings, row, strict=True))
        feature = Feature(shortened(point["id"]), values, [Part("point", [[position]])])
        if point["suspect"]:
            suspects.append(feature)
        else:
            sound.append(feature)
    drawn = [sound[k] for k in even_order(len(sound))[:_MOST_DRAWN]]

    layers = [
        Layer("identical point", STYLES["ok"], len(sound), drawn),
        Layer("suspect", STYLES["too_far"], len(suspects), suspects),
    ]
    hull, _ = fit_positions(stored, stored.old_hull, stored.new_hull)
    corners = path_of(hull)
    return MapContent(
        layers=[layer for layer in layers if layer.rows],
        is_plane=bool(stored.ends.source.local and stored.ends.target.local),
        outlines=[Outline("hull", [[*corners, corners[0]]], is_dashed=False)],
        unshifted=unshifted,
    )
