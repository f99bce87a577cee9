"""Results put into words, the same on the terminal, in the report and in a notebook."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from surfscan.model.load import LOADINGS
from surfscan.results.model import Check, Summary
from surfscan.units import crop_text, format_length

K_UNIT = "MPa√m per MPa"
X_LABEL = "x along the load (mm)"
# A limit's error, for rounding it: the least, and that of a card that records no tests.
_LEAST_ERROR, _UNTESTED_ERROR = 0.1, 0.2


def number(value: object, digits: int = 3) -> str:
    """Return a number as text, to so many significant digits with no exponent; NaN as a dash."""
    if not isinstance(value, int | float) or math.isnan(value):
        return value if isinstance(value, str) else "–"
    if isinstance(value, int) or value == 0 or math.isinf(value):
        return fixed(value, 0)
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return fixed(value, max(digits - 1 - exponent, 0))


def fixed(value: float | None, decimals: int) -> str:
    """Return a number as text with this many decimals; None or NaN as a dash."""
    if value is None or math.isnan(value):
        return "–"
    return f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "−")


def signed_percent(share: float) -> str:
    """Return a share as signed per cent, such as "+12 %"; under 1 % it has one decimal."""
    return f"{100 * share:+.{int(abs(share) < 0.01)}f}\N{NO-BREAK SPACE}%".replace("-", "−")


def line_name(cutoff_um: float) -> str:
    """Return the label of a profile's mean line at a cut-off: "λc 0.8 mm"; "unfiltered" for 0."""
    return f"λc {format_length(cutoff_um)}" if cutoff_um else "unfiltered"


def face_name(face: str) -> str:
    """Return a face's heading, such as "Bore"; empty for the only face of a map or a profile."""
    return {"": "", "outer": "Outer face", "inner": "Bore"}.get(face, f"Face {face}")


def across(angle_deg: float | None, face: str = "", y_um: float | None = None) -> str:
    """Return a position across the load as text: "90°" on a round part, or else "y = 1.20 mm"."""
    if face in ("", "outer", "inner") and angle_deg is not None and not math.isnan(angle_deg):
        return f"{round(angle_deg) % 360}°" + " in the bore" * (face == "inner")
    return f"y = {(y_um or 0) / 1000:.2f} mm" + f" on face {face}" * bool(face)


def place(
    result: Summary, x_um: float, angle_deg: float | None, face: str = "", y_um: float | None = None
) -> str:
    """Return a position in words, such as "x = 1.20 mm, 90°"; on a profile, only its x."""
    along = f"x = {x_um / 1000:.2f} mm"
    return f"{along}, {across(angle_deg, face, y_um)}" if result.scan.spacing_um else along


def specimen(result: Summary) -> str:
    """Return what was rated in words, such as "Bar, 5.5 mm across, CT scan"."""
    scan, faces = result.scan, result.scan.faces
    made = "mesh" if scan.from_mesh else "CT scan"
    if not scan.spacing_um:
        return f"Profile, {_three_digits(scan.radius_um)} above the specimen's axis or mid-plane"
    if scan.map:
        return f"Height map, {_three_digits(faces[0].width_um)} wide"
    if scan.specimen_shape == "flat":
        sides = " × ".join(_three_digits(faces[i].section_um) for i in (1, 0))
        return f"Flat coupon of {sides}, {made}"
    if scan.specimen_shape == "tube":
        outside, bore = (_three_digits(2 * face.radius_um) for face in faces)
        return f"Tube, {outside} across with a bore of {bore}, {made}"
    return f"Bar, {_three_digits(2 * scan.radius_um)} across, {made}"


@dataclass(frozen=True)
class Limit:
    """A result's fatigue limit as it is quoted, with no more digits than its errors allow.

    Each is a stress range in MPa, but the ``amplitude``; ``span`` is the range of uncertainty from
    the scan's blur, noise and threshold. A strength is rounded down, and an upper bound up. What
    does not exist is empty. ``from_hardness`` says that the material's card gives only a hardness.
    """

    qualifier: str
    value: str
    amplitude: str
    span: str
    in_3d: str
    from_hardness: bool


def limit(result: Summary) -> Limit:
    """Return a result's fatigue limit as a `Limit`: rounded texts of its value and uncertainty.

    The result must have a fatigue assessment.
    """
    from surfscan.fatigue.models.threshold import rests_on_hardness

    fatigue = result.fatigue
    assert fatigue
    best, step = fatigue.fatigue_limit_mpa, _step_mpa(result)
    low, high = fatigue.fatigue_limit_low_mpa, fatigue.fatigue_limit_high_mpa

    def as_rounded_text(value: float, up: bool, step: float = step) -> str:
        return fixed(_rounded(value, step, up=up), int(step < 1))

    bound, from_hardness = not result.covered, rests_on_hardness(fatigue.material)
    in_3d = fatigue.fatigue_limit_3d_mpa
    return Limit(
        qualifier="at most " * bound + "roughly " * from_hardness,
        value=as_rounded_text(best, bound),
        amplitude=as_rounded_text(_rounded(best, step, up=bound) / 2, bound, min(step, 1)),
        span=f"{as_rounded_text(low, False)} to {as_rounded_text(high, True)}"
        if low and high
        else "",
        in_3d=as_rounded_text(in_3d, bound) if in_3d else "",
        from_hardness=from_hardness,
    )


def _step_mpa(result: Summary) -> float:
    """Return the multiple to round a fatigue limit to: 0.1, 1, 5, 10 or 50 MPa.

    It is the largest within half of the model's error or the scan's, whichever is greater.
    """
    fatigue = result.fatigue
    assert fatigue
    share = max(fatigue.model_error.rms if fatigue.model_error else _UNTESTED_ERROR, _LEAST_ERROR)
    span = (fatigue.fatigue_limit_high_mpa or 0) - (fatigue.fatigue_limit_low_mpa or 0)
    error = max(share * fatigue.fatigue_limit_mpa, span / 2)
    return max((step for step in (1, 5, 10, 50) if step <= error / 2), default=0.1)


def _rounded(value: float, step: float, *, up: bool) -> float:
    """Return the value rounded up, or down, to a multiple of the step."""
    return step * (math.ceil if up else math.floor)(round(value / step, 9))


def checked_value(result: Summary, check: Check) -> str:
    """Return as text the value found for a requirement, with digits to tell it from the limit."""
    if check.unit == "MPa":
        steps = (_step_mpa(result), 1, 0.1, 0.01)
        texts = [f"{_rounded(check.found, step, up=not result.covered):g}" for step in steps]
    else:
        texts = [number(check.found, digits).replace(",", "") for digits in (3, 4, 5)]
    side = check.found - check.required
    return next((text for text in texts if (float(text) - check.required) * side > 0), texts[-1])


def defect_name(kind: str, position: str) -> str:
    """Return a defect's kind in words, such as "notch" or "internal pore"."""
    return f"{position} pore" if kind == "pore" else kind


def in_brief(result: Summary) -> Iterator[str]:
    """Yield the headline figures of a result, a line of text each."""
    texture = result.texture
    yield (
        f"Ra {number(texture.Ra_um)} µm, Rv max {number(texture.Rv_max_um)} µm, "
        f"RSm {number(texture.RSm_um)} µm ({line_name(texture.cutoff_um or 0)})"
        + (f"; {deeper}" if (deeper := deeper_valley(result)) else "")
    )
    if worst := result.worst:
        at = place(
            result, worst["x_um"], worst["angle_deg"], worst.get("face", ""), worst.get("y_um")
        )
        yield f"Worst notch at {at}: K_θ {number(worst['K_theta'])} {K_UNIT}"
    if result.shielding and (line := result.shielding[0]).n:
        yield (
            f"Mean F {number(line.F_fe_mean)} over {line.n} sections; "
            f"Murakami's curve gives {number(line.F_murakami_mean)}"
        )
    if (pores := result.porosity) and pores.porosity is not None:
        yield f"Porosity {number(100 * pores.porosity, 2)} %, {pores.count} pores"
    if fatigue := result.fatigue:
        cause, quoted = fatigue.governing, limit(result)
        at = place(result, cause.x_um, cause.angle_deg, cause.face, cause.y_um)
        name, loading = defect_name(cause.kind, cause.position), LOADINGS[fatigue.loading]
        yield (
            f"Fatigue limit {quoted.qualifier}{quoted.value} MPa ({loading.stress_name}, "
            f"R = {fatigue.load_ratio:g}), set by the {name} at {at}"
            + f"; range of uncertainty {quoted.span}" * bool(quoted.span)
            + f"; best estimate, in 3D, {quoted.in_3d}" * bool(quoted.in_3d)
        )
    if covered := coverage(result):
        yield covered
    if result.verdict:
        tightest = min(result.checks, key=lambda check: check.margin)
        unsure = ", which lies within the range of uncertainty" * tightest.within_range
        yield f"Requirement: {result.verdict}, margin {100 * tightest.margin:+.1f} %{unsure}"


def has_local_levels(result: Summary) -> bool:
    """Return whether a CT scan's brightness drifted, so that it was thresholded locally."""
    return any(message.code == "local-levels" for message in result.messages)


def grey_levels(result: Summary) -> str:
    """Return a phrase on whether a CT scan's air and metal greys were taken locally or globally."""
    if has_local_levels(result):
        return "local, with their drift removed"
    if result.settings.levels == "local" and result.settings.threshold is None:
        return "local, and found to be even"
    return "global"


def crop(result: Summary) -> str:
    """Return a scan's crop as text, such as "slices 100:400, columns 20:-20"; empty if none."""
    if result.settings.crop is None:
        return ""
    parts = zip(
        ("slices", "rows", "columns"), crop_text(result.settings.crop).split(","), strict=True
    )
    return ", ".join(f"{name} {span}" for name, span in parts if span != ":")


def deeper_valley(result: Summary) -> str:
    """Return a phrase giving the depth of a valley that the roughness Rv max missed; or ""."""
    deepest, within = result.texture.deepest_valley_um, result.texture.Rv_max_um
    if not deepest or within is None or deepest <= 1.02 * within:
        return ""
    between = " or between the profiles" * (result.settings.sweep and bool(result.scan.spacing_um))
    return f"a deeper valley, {number(deepest)} µm, lies outside the evaluation length{between}"


def coverage(result: Summary) -> str:
    """Return a sentence on how much of the surface was rated; empty if the result does not say."""
    if not (covered := result.coverage):
        return ""
    state = "complete" if covered.complete else "incomplete"
    valleys = f"{percent(covered.valley_share)} of the valleys"
    if covered.spacing_um is None:
        return f"Coverage {state}: {valleys} of this one line; the rating is of that line alone"
    area = "mapped area" if result.scan.map else "surface"
    return (
        f"Coverage {state}: {percent(covered.surface_share)} of the {area}, on lines "
        f"{format_length(round(covered.spacing_um))} apart, and {valleys} on them"
    )


def percent(share: float) -> str:
    """Return a fraction as text in whole per cent, rounded down so that only 1 reads "100 %"."""
    return f"{math.floor(100 * share + 1e-9)} %"


def _three_digits(length_um: float) -> str:
    """Return a length as text with its unit, to three significant digits."""
    return format_length(float(f"{length_um:.3g}"))
