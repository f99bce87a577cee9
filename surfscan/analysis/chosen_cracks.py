"""Cracks where the user puts them, on a profile file as it is."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from surfscan.analysis.inputs import Input
from surfscan.analysis.part import open_part
from surfscan.errors import InputError
from surfscan.fracture.cracks import NEAR_CUT_UM
from surfscan.fracture.outline import Crack, Outline
from surfscan.fracture.solve import solve_cracks
from surfscan.messages import Message, warning
from surfscan.settings import Settings
from surfscan.units import format_length
from surfscan.workers import Failure, Workers

_KEYS = ("K_I", "K_II", "K_theta", "theta_deg", "domain_spread", "j_mismatch", "poor")


def crack_profile_file(
    path: Path,
    at_um: Sequence[float],
    settings: Settings,
    loading: Literal["axial", "bending"] = "axial",
) -> tuple[list[dict[str, float]], list[Message]]:
    """Return a dict of stress intensities for each x chosen on a profile file, and warnings.

    The dicts are in the order asked. Each is for a crack at the sample nearest to that x.
    """
    part = open_part(Input(path, "profile"), settings, purpose="sif")
    x, (radius,) = part.faces[0].x_um, part.faces[0].height_um
    samples = [int(np.abs(x - at).argmin()) for at in at_um]
    for at, sample in zip(at_um, samples, strict=True):
        if sample in (0, x.size - 1):
            raise InputError(
                f"`at=` {format_length(at)} is at or beyond an end of the profile. Give an x "
                f"between {format_length(x[0])} and {format_length(x[-1])}."
            )
    distinct = sorted(set(samples))
    task = partial(
        solve_cracks,
        Outline.from_profile(x, radius),
        [Crack.radial(x[sample], radius[sample], settings.crack_length) for sample in distinct],
        model=settings.model,
        thickness_um=settings.thickness,
        solver=settings.solver,
        loading=loading,
    )
    with Workers(1) as worker:
        outcome = worker.call(task, settings.profile_timeout)
    if isinstance(outcome, Failure):
        raise outcome.as_error()
    solved = dict(zip(distinct, outcome, strict=True))
    warnings = list(part.warnings)
    for sample, result in solved.items():
        near_end = np.abs(x[[0, -1]] - x[sample]).min() < NEAR_CUT_UM
        for holds, code, words in (
            (result.poor, "poor-crack", "has poor evidence of accuracy"),
            (result.closed, "closed-crack", "is pressed shut, so its K_theta is zero"),
            (
                near_end and settings.model == "section",
                "crack-near-cut",
                "is near an end of the section model, where K can be far off",
            ),
        ):
            if holds:
                template = f"The crack at {{x_um:length}} {words}."
                warnings.append(warning(code, template, x_um=float(x[sample])))
    rows = [
        {"x_um": float(x[sample]), **{key: getattr(solved[sample], key) for key in _KEYS}}
        for sample in samples
    ]
    return rows, warnings
