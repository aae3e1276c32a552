"""`--strict`: fail a run that has a warning or a rejected row, unless `--allow` accepts it."""

from collections.abc import Iterable, Mapping

from ..base.diagnostics import option
from ..base.errors import InputError, counted
from ..base.options import Options
from ..base.warning_codes import REJECTION_CODES


def check_strict(
    name: str,
    options: Options,
    diagnostics: Iterable[Mapping[str, str]],
    by_status: Mapping[str, int],
) -> None:
    """Refuse a strict run's result, and name every reason with the code that would accept it.

    `diagnostics` and `by_status` are as a report has them. Call this before publishing anything.
    """
    if not options.strict:
        return
    reasons = [
        (found["code"], found["message"]) for found in diagnostics if found["level"] == "warning"
    ]
    for status in REJECTION_CODES:
        if count := by_status.get(status):
            reasons.append((status, f"{counted(count, 'row')} rejected"))
    allowed = options.allow or ()
    reasons = [(code, message) for code, message in reasons if code not in allowed]
    if not reasons:
        return

    findings = "; ".join(f"{message} [{code}]" for code, message in reasons)
    codes = dict.fromkeys([*allowed, *(code for code, _ in reasons)])
    raise InputError(
        f"{option('--strict', True)} refuses {name}: {findings}. Mend "
        f"the cause, or accept it with {option('--allow', ','.join(codes))}",
        code="strict",
    )
