"""The two systems that a fit joins, as its file records them."""

from typing import Any

from .datums.datum import datum_from, datum_record
from .specs import Spec, same_spec, spec_named
from .systems.registry import Registry
from .systems.system import from_record, to_record


def end_record(spec: Spec) -> dict[str, Any]:
    """Self-contained: a user's system is recorded whole."""
    if spec.system:
        return {"system": to_record(spec.system)}
    if spec.datum:
        return {"datum": datum_record(spec.datum)}
    return {"crs": spec.crs.definition} if spec.crs else {"local": spec.local}


def end_from(record: dict[str, Any]) -> Spec:
    """The reverse of `end_record`."""
    if "system" in record:
        return Spec(system=from_record(record["system"]))
    if "datum" in record:
        return Spec(datum=datum_from(record["datum"]))
    return spec_named(record["crs"], Registry()) if "crs" in record else Spec(local=record["local"])


def is_end(spec: Spec, end: Spec) -> bool:
    """Whether a SPEC that the user gave means this end of a fit."""
    return bool(end.datum) if spec == Spec() else same_spec(spec, end)
