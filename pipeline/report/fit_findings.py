"""What a run has to say about the fit that it goes by, whatever its rows."""

from ..base.console import length_text
from ..base.diagnostics import Diagnostic, warning
from ..base.errors import listed
from ..crs.fit_file import SIMILARITIES, Fit
from ..crs.fit_transformation import transformation_of
from ..detect.fit_reading import reading_warnings
from ..plan.plan import Plan
from ..steps.fit_plane import plane_distortion

_NOTICEABLE = 0.01  # metres
# With one of these warnings a fit is probably wrong, or worse than the accuracy that it states,
# and whoever uses it may not have seen them.
_GRAVE = (
    "likely_mistake",
    "points_disagree",
    "sides_disagree",
    "sigma0_too_large",
    "tolerance_exceeded",
    "two_clusters",
    "weights_in_doubt",
)


def about_the_fit(plan: Plan) -> list[Diagnostic]:
    """Warn of a fit that is unchecked or doubtful, or was made from lists in another notation."""
    if not plan.fit:
        return []
    fit = plan.fit.fit
    found = reading_warnings(plan.fit, plan.interpretation.coordinates, plan.interpretation.target)
    found += _about_an_old_plane(fit)
    if fit.leave_one_out_m is None:
        found.append(
            warning(
                "no_redundancy",
                "the fit has no redundancy, so nothing has checked it; add identical points",
            )
        )
    if suspects := [point["id"] for point in fit.points if point["suspect"]]:
        text = (
            f"the fit rests on suspect points too: {listed(suspects, 5)}; check them, or fit again "
            "without them"
        )
        found.append(warning("suspect_points", text))
    for stored in fit.diagnostics:
        # The other models can follow a mirror.
        is_mirrored = stored["code"] == "mirrored_axes" and fit.model in SIMILARITIES
        # Distributing the residuals would pass a hidden blunder on in full.
        is_weak = stored["code"] == "weak_blunder_test" and stored["level"] == "warning"
        if is_mirrored or (is_weak and fit.distributed) or stored["code"] in _GRAVE:
            found.append(warning(stored["code"], f"when the fit was made: {stored['message']}"))
    return found


def _about_an_old_plane(fit: Fit) -> list[Diagnostic]:
    """Advise fitting again where format 1 carried points onto another ellipsoid."""
    if fit.format_version > 1:
        return []
    stored = transformation_of(fit)
    distortion = plane_distortion(stored.ends, stored.old, stored.new)
    if not distortion > _NOTICEABLE:
        return []
    text = (
        f"this fit of format 1 keeps its results, but its plane distorts the old points by up to "
        f"{length_text(distortion)}; fit again to be rid of that"
    )
    return [warning("old_fit_plane", text)]
