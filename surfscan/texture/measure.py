"""From a profile to its roughness at each cut-off."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.texture import filters, lengths
from surfscan.texture.parameters import (
    Parameters,
    amplitudes,
    cutoff_from_ra,
    cutoff_from_rsm,
    evaluate,
)
from surfscan.texture.profile import Profile, as_profile, fitted_line, is_length
from surfscan.units import format_length

DEFAULT_CUTOFFS_UM = (2500.0, 800.0)
FILTERS = ("robust", "gaussian", "none")
STANDARDS = ("4287", "21920")
ELEMENTS = ("seewig", "4287")


@dataclass(frozen=True, eq=False)
class FilteredProfile:
    """A profile split at one cut-off (0 with no filter). Lengths are in µm.

    ``waviness_um`` is the mean line, in the frame of the profile's heights. ``roughness_um`` is the
    profile, after any short cut-off, less that line. ``edges_um`` bound the sampling lengths.
    """

    cutoff_um: float
    waviness_um: Floats
    roughness_um: Floats
    edges_um: Floats
    whole: Parameters
    sections: tuple[Parameters, ...]


Band = FilteredProfile


@dataclass(frozen=True, eq=False)
class Texture:
    """A profile's roughness at each usable cut-off, longest first.

    The suggested cut-offs are ISO 4288's for Ra and RSm at the longest cut-off; NaN beyond its
    tables. ``warnings`` and ``notes`` include the profile's own.
    """

    profile: Profile
    bands: tuple[FilteredProfile, ...]
    suggested_cutoff_from_ra_um: float
    suggested_cutoff_from_rsm_um: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()

    def rows(self) -> list[dict[str, float]]:
        """A row for each cut-off and section; section 0 is the whole evaluation length."""
        return [
            {"cutoff_um": band.cutoff_um, "section": section, **vars(parameters)}
            for band in self.bands
            for section, parameters in enumerate((band.whole, *band.sections))
        ]


def measure_roughness(
    profile: Profile | str | Path,
    *,
    cutoffs_um: Sequence[float] = DEFAULT_CUTOFFS_UM,
    filter: str = "robust",
    standard: str = "4287",
    short_cutoff_um: float | None = None,
    sections: int | None = None,
    elements: str = "seewig",
) -> Texture:
    """Filter a profile, or a profile file, at each cut-off λc and measure its roughness.

    ``filter`` is "robust" (ISO 16610-31), "gaussian" (ISO 16610-21, after levelling) or "none"
    (the mean is removed, and the cut-offs are not used). ``standard`` is "4287" or "21920".
    ``short_cutoff_um`` is λs. ``sections`` keeps only the first so many sampling lengths.
    ``elements`` are the thresholds of RSm and Rc: "seewig" (10 % of Rp and of Rv) or "4287" (10 %
    of Rz, and 1 % of the sampling length).
    A cut-off that the profile is too short for is skipped with a warning; `InputError` if all are.
    """
    check_options(cutoffs_um, filter, standard, short_cutoff_um, sections, elements)
    profile = as_profile(profile)
    cutoffs, skipped = [0.0], list[str]()
    if filter != "none":
        cutoffs, skipped = lengths.usable_cutoffs(profile, [float(c) for c in cutoffs_um])
    warnings, notes = [*profile.warnings, *skipped], list(profile.notes)
    primary = profile.z_um
    if short_cutoff_um is not None:
        if short_cutoff_um >= profile.length_um:
            raise InputError("`short_cutoff_um=` is longer than the profile. Give a shorter one.")
        primary = _levelled_lowpass(primary, profile.step_um, short_cutoff_um)

    bands = []
    for cutoff in cutoffs:
        band, faults = _filtered(profile, primary, cutoff, filter, standard, sections, elements)
        bands.append(band)
        where = f"At the {format_length(cutoff)} cut-off" if cutoff else "With no filter"
        warnings += [f"{where}, {fault}." for fault in (*faults, *_missing(band))]
        notes += [f"{where}, {note}." for note in _missing_details(band)]
    warnings += _too_few_lengths(bands, sections)

    whole = bands[0].whole
    from_ra, from_rsm = cutoff_from_ra(whole.Ra_um), cutoff_from_rsm(whole.RSm_um)
    for name, value, cutoff in (("Ra", whole.Ra_um, from_ra), ("RSm", whole.RSm_um, from_rsm)):
        if math.isnan(cutoff) and not math.isnan(value):
            notes.append(f"{name} is beyond ISO 4288's table, so it suggests no cut-off.")
    return Texture(profile, tuple(bands), from_ra, from_rsm, tuple(warnings), tuple(notes))


def check_options(
    cutoffs_um: Sequence[float],
    filter: str,
    standard: str,
    short_cutoff_um: float | None,
    sections: int | None,
    elements: str = "seewig",
) -> None:
    """Refuse options that no profile could be measured with."""
    for name, value, choices in (
        ("filter", filter, FILTERS),
        ("standard", standard, STANDARDS),
        ("elements", elements, ELEMENTS),
    ):
        if value not in choices:
            raise InputError(f"`{name}=` must be one of {str(choices)[1:-1]}, not {value!r}.")
    if sections is not None and not (isinstance(sections, Integral) and sections >= 1):
        raise InputError(f"`sections=`: {sections!r} must be a whole number, 1 or more.")
    if short_cutoff_um is not None and not is_length(short_cutoff_um):
        raise InputError(f"`short_cutoff_um=`: {short_cutoff_um!r} must be a length above zero.")
    if filter == "none":
        return
    if np.ndim(cutoffs_um) != 1 or not len(cutoffs_um) or not all(map(is_length, cutoffs_um)):
        raise InputError(f"`cutoffs_um=`: {cutoffs_um!r} must be a list of lengths above zero.")
    if short_cutoff_um is not None and short_cutoff_um >= min(cutoffs_um):
        raise InputError(
            f"The short cut-off of {format_length(short_cutoff_um)} (`short_cutoff_um=`; for a "
            f"scan, the voxel size) must be under the cut-off of {format_length(min(cutoffs_um))}."
        )


def _filtered(
    profile: Profile,
    z: Floats,
    cutoff: float,
    filter: str,
    standard: str,
    sections: int | None,
    elements: str,
) -> tuple[FilteredProfile, list[str]]:
    edges, bounds = (
        lengths.filtered_sections(profile, cutoff)
        if cutoff
        else lengths.unfiltered_sections(profile)
    )
    if sections is not None:
        edges, bounds = edges[: sections + 1], bounds[: sections + 1]
    faults = []
    if filter == "robust":
        fit = filters.robust_waviness(z, profile.step_um, cutoff)
        waviness = fit.waviness_um
        if not fit.settled:
            faults.append(
                f"the robust filter did not settle in {filters.MAX_ROUNDS} rounds, so its mean "
                'line is less certain: compare with `filter="gaussian"`'
            )
        kept = np.flatnonzero(np.r_[True, ~fit.rejected[bounds[0] : bounds[-1]], True])
        if (np.diff(kept).max() - 1) * profile.step_um > cutoff / 2:
            faults.append(
                "the mean line leaves the profile for over half a cut-off, as it does at a step, "
                "a shoulder or a wide groove, and that form is counted as roughness: leave it out "
                "with `range_um=`"
            )
    elif filter == "gaussian":
        waviness = _levelled_lowpass(z, profile.step_um, cutoff)
    else:
        waviness = np.full(len(z), z.mean())
        if fitted_line(z).std() > z.std() / 2 and not filters.is_round_off(z - waviness, z):
            faults.append("the profile is not levelled, and its slope is counted as roughness")
    if filters.is_round_off(z - waviness, z):
        waviness = z
    roughness = z - waviness
    whole, parts = evaluate(profile.x_um, roughness, bounds, standard, elements)
    waves = amplitudes("W", waviness[bounds[0] : bounds[-1]]) if cutoff else {}
    whole = replace(whole, **amplitudes("P", z), **waves)
    return FilteredProfile(cutoff, waviness, roughness, edges, whole, parts), faults


def _levelled_lowpass(z: Floats, step_um: float, cutoff_um: float) -> Floats:
    line = fitted_line(z)
    return line + filters.gaussian_lowpass(z - line, step_um, cutoff_um)


def _too_few_lengths(bands: list[FilteredProfile], asked: int | None) -> list[str]:
    """One warning for all the cut-offs with fewer sampling lengths than asked for, or than five."""
    wanted = asked or lengths.STANDARD_SECTIONS
    held = [
        f"{len(band.sections)} sampling length{'s' * (len(band.sections) > 1)}"
        + f" at the {format_length(band.cutoff_um)} cut-off" * bool(band.cutoff_um)
        for band in bands
        if len(band.sections) < wanted
    ]
    warning = (
        f"The evaluation length holds {' and '.join(held)}, fewer than the "
        f"{f'{asked} asked for' if asked else 'standard five'}, so the parameters are less "
        "certain. Measure a longer length, or shorten `cutoffs_um=`."
    )
    return [warning] * bool(held)


def _missing(band: FilteredProfile) -> Iterator[str]:
    """Warnings of the parameters that do not exist, worded alike for every profile of a scan."""
    if band.whole.Rq_um == 0:
        yield "no roughness is left, so Rsk, Rku, RSm, Rc and Rz10 do not exist"
        return
    if math.isnan(band.whole.RSm_um):
        yield "no profile element (a hill and a dale) is complete, so RSm and Rc do not exist"


def _missing_details(band: FilteredProfile) -> Iterator[str]:
    """Notes of what only some sampling lengths lack, and of a missing Rz10."""
    if not math.isnan(band.whole.Rsk) and any(math.isnan(s.Rsk) for s in band.sections):
        yield "a sampling length that is flat has no Rsk or Rku"
    if not math.isnan(band.whole.RSm_um) and any(math.isnan(s.RSm_um) for s in band.sections):
        yield "some sampling lengths hold no complete profile element, and so have no RSm or Rc"
    if band.whole.Rq_um and math.isnan(band.whole.Rz10_um):
        yield "there are fewer than five hills and five dales, so Rz10 does not exist"
