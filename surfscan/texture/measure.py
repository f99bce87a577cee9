"""The roughness of a profile: filter it at each cut-off, and evaluate the parameters."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.declarations import DEFAULT_CUTOFFS_UM
from surfscan.errors import InputError
from surfscan.io.profiles import read_profile
from surfscan.messages import Message, note, notes_in, warning, warnings_in
from surfscan.model.profile import Profile, Remarked, fitted_line, is_length
from surfscan.texture import filters
from surfscan.texture.parameters import (
    Parameters,
    amplitudes,
    cutoff_from_ra,
    cutoff_from_rsm,
    evaluate,
)
from surfscan.units import format_length

STANDARD_CUTOFFS_UM = (8000.0, 2500.0, 800.0, 250.0, 80.0, 25.0, 8.0, 2.5)
FILTERS = ("robust", "gaussian", "none")
STANDARDS = ("4287", "21920")
ELEMENTS = ("seewig", "4287")
STANDARD_SECTIONS = 5
LEAST_SECTION_POINTS = 5

_ROUNDING_STEPS = 1e-6


@dataclass(frozen=True, eq=False)
class FilteredProfile:
    """A profile split into waviness and roughness at one cut-off (0 with no filter), in µm.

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
class Texture(Remarked):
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
        """Return a list of dicts of roughness parameters, one for each cut-off and sampling length.

        The ``section`` 0 is the whole evaluation length.
        """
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
    cutoffs_asked: bool = True,
) -> Texture:
    """Return a `Texture`: the mean line and roughness of a profile or its file, at each cut-off.

    Args:
        cutoffs_um: A cut-off that does not fit the profile is skipped with a warning, and
            `InputError` is raised if none fits.
        filter: "robust" (ISO 16610-31), "gaussian" (ISO 16610-21, after levelling) or "none"
            (the mean is removed, and the cut-offs are not used).
        standard: "4287" or "21920".
        short_cutoff_um: λs.
        sections: Keep only the first so many sampling lengths.
        elements: The thresholds of RSm and Rc: "seewig" (10 % of Rp and of Rv) or "4287" (10 % of
            Rz, and 1 % of the sampling length).
        cutoffs_asked: False if the cut-offs were chosen to fit, and not by the user. Fewer than
            five sampling lengths then give only a note, and are allowed with no filter too. At a
            cut-off shorter than the defaults, the filter's other warnings become notes.
    """
    check_options(cutoffs_um, filter, short_cutoff_um, standard, sections, elements)
    profile = _as_profile(profile)
    cutoffs, messages = [0.0], list(profile.messages)
    least = LEAST_SECTION_POINTS * (STANDARD_SECTIONS if cutoffs_asked else 1)
    if filter != "none":
        cutoffs, of_choice = _usable_cutoffs(profile, cutoffs_um)
        messages += of_choice
    elif len(profile.x_um) < least:
        raise InputError(
            f"The profile is too short: it has {len(profile.x_um)} points, and its sections need "
            f"{least}. Measure a longer one."
        )
    primary = profile.z_um
    if short_cutoff_um is not None:
        if short_cutoff_um >= profile.length_um:
            raise InputError("`short_cutoff_um=` is longer than the profile. Give a shorter one.")
        primary = _levelled_lowpass(primary, profile.step_um, short_cutoff_um)

    bands = []
    for cutoff in cutoffs:
        edges, bounds = _sampling_lengths(profile, cutoff, sections)
        waviness, of_filter = _mean_line(primary, profile.step_um, cutoff, filter, bounds)
        roughness = primary - waviness
        whole, parts = evaluate(profile.x_um, roughness, bounds, standard, elements)
        waves = amplitudes("W", waviness[bounds[0] : bounds[-1]]) if cutoff else {}
        whole = replace(whole, **amplitudes("P", primary), **waves)
        bands.append(FilteredProfile(cutoff, waviness, roughness, edges, whole, parts))
        of_band = [*of_filter, *_missing_parameters(bands[-1])]
        # Under the defaults, ordinary valleys are as wide as the cut-off, and that is no fault.
        if not cutoffs_asked and 0 < cutoff < min(DEFAULT_CUTOFFS_UM):
            of_band = [Message(str(m), m.code, "note", m.values) for m in of_band]
        messages += of_band
    messages += _few_sampling_lengths(bands, sections, cutoffs_asked=cutoffs_asked)

    whole = bands[0].whole
    from_ra, from_rsm = cutoff_from_ra(whole.Ra_um), cutoff_from_rsm(whole.RSm_um)
    for name, value, cutoff in (("Ra", whole.Ra_um, from_ra), ("RSm", whole.RSm_um, from_rsm)):
        if math.isnan(cutoff) and not math.isnan(value):
            text = "{name} is beyond ISO 4288's table, so it suggests no cut-off."
            messages.append(note("no-suggested-cutoff", text, name=name))
    return Texture(
        profile, tuple(bands), from_ra, from_rsm, warnings_in(messages), notes_in(messages)
    )


def level(profile: Profile | str | Path) -> Profile:
    """Return a `Profile`, given as such or as a file, less its least-squares straight line."""
    profile = _as_profile(profile)
    return replace(profile, z_um=profile.z_um - fitted_line(profile.z_um))


def check_options(
    cutoffs_um: Sequence[float],
    filter: str,
    short_cutoff_um: float | None,
    standard: str = "4287",
    sections: int | None = None,
    elements: str = "seewig",
) -> None:
    """Raise `InputError` for options of `measure_roughness` that would suit no profile."""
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


def cutoff_fits(points: int, step_um: float, cutoff_um: float) -> bool:
    """Return whether a cut-off spans five of a profile's steps, and at most half of its length."""
    return _spans_enough(step_um, cutoff_um) and _section_count(points, step_um, cutoff_um) > 0


def at_cutoff(cutoff_um: float) -> str:
    """Return the words that open a message about one cut-off: "At the 0.8 mm cut-off"."""
    return f"At the {format_length(cutoff_um)} cut-off" if cutoff_um else "With no filter"


def _as_profile(source: Profile | str | Path) -> Profile:
    """Return a `Profile`: the one given, or the one read from the given path."""
    if not isinstance(source, Profile | str | PathLike):
        raise InputError(f"Give a Profile(x_um, z_um) or a path, not a {type(source).__name__}.")
    return source if isinstance(source, Profile) else read_profile(source)


def _usable_cutoffs(
    profile: Profile, cutoffs_um: Sequence[float]
) -> tuple[list[float], list[Message]]:
    """Return the cut-offs that fit a profile, µm, longest first, and a warning for each skipped."""
    points, step = len(profile.x_um), profile.step_um
    usable, skipped = [], []
    for cutoff in sorted(set(map(float, cutoffs_um)), reverse=True):
        if cutoff_fits(points, step, cutoff):
            usable.append(cutoff)
            continue
        cause = (
            f"The profile is too short for the {format_length(cutoff)} cut-off, which needs "
            f"{format_length(2 * cutoff)}"
            if _spans_enough(step, cutoff)
            else f"The profile's step of {format_length(step)} is too coarse for the "
            f"{format_length(cutoff)} cut-off, which must span {LEAST_SECTION_POINTS} steps"
        )
        text = "{cause}; that cut-off is skipped."
        skipped.append(warning("cutoff-skipped", text, cause=cause, cutoff_um=cutoff))
    if not usable:
        causes = ". ".join(message.values["cause"] for message in skipped)
        fitting = [cutoff for cutoff in STANDARD_CUTOFFS_UM if cutoff_fits(points, step, cutoff)]
        remedy = (
            f"try {fitting[0] / 1000:g}mm for `cutoffs_um=`" if fitting else "measure a longer one"
        )
        raise InputError(
            f"{causes}. It is {format_length(profile.length_um)} long, with {points:,} points: "
            f"check the units, or {remedy}."
        )
    return usable, skipped


def _spans_enough(step_um: float, cutoff_um: float) -> bool:
    """Return whether a cut-off is at least five of a profile's sampling steps long."""
    return cutoff_um >= LEAST_SECTION_POINTS * step_um * (1 - _ROUNDING_STEPS)


def _section_count(points: int, step_um: float, cutoff_um: float) -> int:
    """Return how many sampling lengths fit, with half a cut-off left out at each end."""
    # n samples stand for n steps: 1,875 at 8 µm are 15 mm.
    return max(math.floor((points + 1e-3) * step_um / cutoff_um) - 1, 0)


def _sampling_lengths(profile: Profile, cutoff_um: float, most: int | None) -> tuple[Floats, Ints]:
    """Return two arrays of the edges of a profile's sampling lengths: x in µm, and sample indices.

    Only the first ``most`` lengths are kept. With no filter (a cut-off of 0) the whole profile is
    cut in five, or in as many as it holds.
    """
    points, step = len(profile.x_um), profile.step_um
    if cutoff_um:
        offsets = cutoff_um * (0.5 + np.arange(_section_count(points, step, cutoff_um) + 1))
    else:
        count = min(STANDARD_SECTIONS, points // LEAST_SECTION_POINTS)
        offsets = np.arange(count + 1) / count * profile.length_um
    bounds = np.ceil(offsets / step - _ROUNDING_STEPS).astype(int)
    if not cutoff_um:
        bounds[-1] = points
    kept = slice(None if most is None else most + 1)
    return profile.x_um[0] + offsets[kept], bounds[kept]


def _mean_line(
    z: Floats, step_um: float, cutoff_um: float, filter: str, bounds: Ints
) -> tuple[Floats, list[Message]]:
    """Return a profile's mean line at a cut-off, µm, and a list of warnings if it is unreliable."""
    problems = {}
    if not cutoff_um:
        line = np.full(len(z), z.mean())
        if fitted_line(z).std() > z.std() / 2 and not filters.is_round_off(z - line, z):
            problems["not-levelled"] = (
                "the profile is not levelled, and its slope is counted as roughness"
            )
    elif filter == "gaussian":
        line = _levelled_lowpass(z, step_um, cutoff_um)
    else:
        fit = filters.robust_waviness(z, step_um, cutoff_um)
        line = fit.waviness_um
        if not fit.settled:
            problems["filter-unsettled"] = (
                f"the robust filter did not settle in {filters.MAX_ROUNDS} rounds, so its mean "
                'line is less certain: compare with `filter="gaussian"`'
            )
        kept = np.flatnonzero(np.r_[True, ~fit.rejected[bounds[0] : bounds[-1]], True])
        if (np.diff(kept).max() - 1) * step_um > cutoff_um / 2:
            problems["form-as-roughness"] = (
                "the mean line leaves the profile for over half a cut-off, as it does at a step, "
                "a shoulder or a wide groove, and that form is counted as roughness: leave it out "
                "with `range_um=`"
            )
    warnings = [
        warning(code, f"{at_cutoff(cutoff_um)}, {text}.", cutoff_um=cutoff_um)
        for code, text in problems.items()
    ]
    return (z if filters.is_round_off(z - line, z) else line), warnings


def _levelled_lowpass(z: Floats, step_um: float, cutoff_um: float) -> Floats:
    """Return a profile's Gaussian mean line, µm, its tilt taken out for filtering and put back."""
    line = fitted_line(z)
    return line + filters.gaussian_lowpass(z - line, step_um, cutoff_um)


def _few_sampling_lengths(
    bands: list[FilteredProfile], asked: int | None, *, cutoffs_asked: bool
) -> list[Message]:
    """Return a list of one `Message` on the cut-offs with too few sampling lengths, or [].

    Too few is fewer than asked for, or else than five. The message is a warning, or only a note if
    the user chose neither the cut-offs nor the number of lengths.
    """
    short = [band for band in bands if len(band.sections) < (asked or STANDARD_SECTIONS)]
    if not short:
        return []
    held = " and ".join(
        f"{len(band.sections)} sampling length{'s' * (len(band.sections) > 1)}"
        + f" at the {format_length(band.cutoff_um)} cut-off" * bool(band.cutoff_um)
        for band in short
    )
    text = (
        f"The evaluation length holds {held}, fewer than the "
        f"{f'{asked} asked for' if asked else 'standard five'}, so the parameters are less certain."
    )
    counts = {band.cutoff_um: len(band.sections) for band in short}
    if asked or cutoffs_asked:
        text += " Measure a longer length, or shorten `cutoffs_um=`."
        return [warning("few-sampling-lengths", text, sections=counts)]
    return [note("few-sampling-lengths", text, sections=counts)]


def _missing_parameters(band: FilteredProfile) -> Iterator[Message]:
    """Yield `Message`s on the roughness parameters that a filtered profile leaves undefined.

    They hold no count, so that all the profiles of a scan give the same few messages.
    """
    whole, where, cutoff = band.whole, at_cutoff(band.cutoff_um), band.cutoff_um
    if whole.Rq_um == 0:
        text = "no roughness is left, so Rsk, Rku, RSm, Rc and Rz10 do not exist"
        yield warning("no-roughness", f"{where}, {text}.", cutoff_um=cutoff)
        return
    if not math.isnan(whole.Rsk) and any(math.isnan(s.Rsk) for s in band.sections):
        text = "a sampling length that is flat has no Rsk or Rku"
        yield note("flat-section", f"{where}, {text}.", cutoff_um=cutoff)
    if math.isnan(whole.RSm_um):
        text = "no profile element (a hill and a dale) is complete, so RSm and Rc do not exist"
        yield warning("no-elements", f"{where}, {text}.", cutoff_um=cutoff)
    elif any(math.isnan(s.RSm_um) for s in band.sections):
        text = "some sampling lengths hold no complete profile element, and so have no RSm or Rc"
        yield note("section-without-elements", f"{where}, {text}.", cutoff_um=cutoff)
    if math.isnan(whole.Rz10_um):
        text = "there are fewer than five hills and five dales, so Rz10 does not exist"
        yield note("no-rz10", f"{where}, {text}.", cutoff_um=cutoff)
