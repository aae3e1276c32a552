"""Carry a datum's operations on to where it was used, but EPSG's areas of use do not reach.

configs/carried-operations.toml says for which datums, how far, and what error to expect.
"""

import functools
import tomllib
from dataclasses import replace
from importlib.resources import files
from typing import NamedTuple

from ..area_of_use import Bounds, overlap
from .datum import WGS84, Datum
from .identity import are_one_datum, geographic_datum
from .operations import Carried, Operation, null_operation, operations_between


class Survey(NamedTuple):
    """The land on which a datum was used, and the operations that serve beyond their areas."""

    datum: Datum
    whole: Carried
    boxes: dict[str, Bounds]  # to which each operation is carried, by its code, the best first


def survey_on(datum: Datum) -> Survey | None:
    """Give the survey that reached beyond a datum's registered area; None for most datums."""
    return next((survey for survey in _surveys() if are_one_datum(survey.datum, datum)), None)


def carried_operations(source: Datum, target: Datum, known: list[Operation]) -> list[Operation]:
    """List the operations to try where none of the `known` ones between two datums holds."""
    survey = survey_on(source) or survey_on(target)
    if not survey:
        return []
    if not known:
        return _by_way_of_wgs84(source, target)
    carried = []
    for code, box in survey.boxes.items():
        # The first with this code is the one that a point just inside the border gets.
        if found := next((operation for operation in known if operation.code == code), None):
            carried.append(replace(found, carried=survey.whole._replace(area=box)))
    return carried


def with_expectation(pinned: Operation, source: Datum, target: Datum) -> Operation:
    """Say of an `--operation` what to expect beyond its area, if it is one that we carry too."""
    survey = survey_on(source) or survey_on(target)
    if not survey or pinned.code not in survey.boxes:
        return pinned
    return replace(pinned, carried=survey.whole)


def _by_way_of_wgs84(source: Datum, target: Datum) -> list[Operation]:
    """Carry operations to WGS 84, and go on to a datum that is declared alike to that.

    PROJ knows no way from DHDN to Poland's or Lithuania's datum, since their areas hardly meet.
    """
    leaves_survey = survey_on(source) is not None
    if leaves_survey:
        ends, link = (source, WGS84), null_operation(WGS84, target)
    else:
        ends, link = (WGS84, target), null_operation(source, WGS84)
    if not link:
        return []
    found = []
    for leg in carried_operations(*ends, operations_between(*ends)):
        if leg.carried and (box := overlap(leg.carried.area, link.bounds)):
            route = leg.then(link) if leaves_survey else link.then(leg)
            found.append(replace(route, bounds=leg.bounds, carried=leg.carried._replace(area=box)))
    return found


@functools.cache
def _surveys() -> list[Survey]:
    """Read the built-in table of surveys."""
    text = files("soldner.configs").joinpath("carried-operations.toml").read_text("utf-8")
    return [
        Survey(
            datum=geographic_datum(entry["crs"]),
            whole=Carried(tuple(entry["area"]), entry["error_m"], entry["remark"]),
            boxes={code: tuple(box) for code, box in entry["operations"].items()},
        )
        for entry in tomllib.loads(text)["datums"]
    ]
