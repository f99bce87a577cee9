"""The first stage of a rating: a part's roughness and notches, and how much of it was seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from surfscan.analysis.part import Part
from surfscan.analysis.run import Run
from surfscan.analysis.search.findings import Findings, search
from surfscan.arrays import Floats
from surfscan.messages import Message, as_messages, note, warning
from surfscan.model.body import FaceFacts, TextureSummary
from surfscan.model.coverage import Coverage, stage_failures
from surfscan.model.face import Face, covering_spacing_um
from surfscan.model.line import RatedLine
from surfscan.model.rounding import stored_value
from surfscan.results.evidence import Evidence, FaceMap, Segmentation
from surfscan.results.fingerprint import versions
from surfscan.results.model import naming_flags
from surfscan.results.nouns import line_tables
from surfscan.results.stages import Inspection
from surfscan.results.summary import shielding_of
from surfscan.results.tables import row_as_dict
from surfscan.texture.areal import areal_parameters, heights_above_cylinder
from surfscan.texture.parameters import cutoff_from_ra, cutoff_from_rsm

_STORED_STEP_UM = 2**-6  # heights that are multiples of it compress well


def measure(run: Run) -> Inspection:
    """Return an `Inspection` of the part: its roughness, and its notches with their K.

    K is in plane strain, and not yet corrected for the scanner's blur.
    """
    part, found = run.part, search(run)
    profiles, roughness, cracks = line_tables(found.lines)
    evidence, K = _evidence(part, found), cracks["K_theta"]
    shielding = shielding_of(cracks, dict.fromkeys([*evidence.cutoffs_um.tolist(), 0.0]))
    worst = row_as_dict(cracks, K.argmax()) if K.notna().any() else None
    messages = (*part.messages, *found.messages)
    if worst and any(line.correlation is None for line in shielding):
        words = "Some shielding statistics are empty: they need three valleys whose F differ."
        messages += (note("shielding-incomplete", words),)
    faces = tuple(_with_roughness(face, found) for face in part.facts.faces)
    return Inspection(
        scan=replace(part.facts, faces=faces),
        texture=_texture_summary(part, found),
        notches=found.notches,
        coverage=_coverage(part, found),
        failures=found.failures,
        messages=messages,
        shielding=shielding,
        worst=worst,
        profiles=profiles,
        roughness=roughness,
        cracks=cracks,
        evidence=evidence,
        versions=versions(),
    )


def _roughness_of(lines: Sequence[RatedLine], parameter: str, cutoff_um: float) -> Floats:
    """Return an array of one roughness parameter at one cut-off, with a value for each profile.

    Each is over the whole evaluation length. Profiles that have no value are left out.
    """
    rows = (row for line in lines for row in line.roughness)
    whole = [row[parameter] for row in rows if (row["section"], row["cutoff_um"]) == (0, cutoff_um)]
    values = stored_value(np.array(whole, float))
    return values[~np.isnan(values)]


def _with_roughness(face: FaceFacts, found: Findings) -> FaceFacts:
    """Return the `FaceFacts` with the mean Ra and greatest Rv of the face's profiles, if any."""
    own = [line for line in found.lines if line.face == face.name]
    Ra, Rv = (_roughness_of(own, name, found.cutoffs_um[0]) for name in ("Ra_um", "Rv_max_um"))
    return replace(face, Ra_um=float(Ra.mean()), Rv_max_um=float(Rv.max())) if Ra.size else face


def _texture_summary(part: Part, found: Findings) -> TextureSummary:
    """Return a `TextureSummary`: the profiles' mean roughness, and the areal Sa, Sq, Sv and Sz.

    The means are at the longest cut-off. A lone profile has no areal parameters.
    """
    cutoff = found.cutoffs_um[0]
    means = {
        name: of.mean() if (of := _roughness_of(found.lines, name, cutoff)).size else math.nan
        for name in ("Ra_um", "Rv_um", "RSm_um")
    }
    Rv_max = np.fmax.reduce(_roughness_of(found.lines, "Rv_max_um", cutoff), initial=math.nan)
    values = means | {
        "cutoff_um": stored_value(cutoff),
        "Rv_max_um": Rv_max,
        "deepest_valley_um": np.fmax(found.deepest_valley_um, Rv_max),
        "suggested_cutoff_from_ra_um": cutoff_from_ra(means["Ra_um"]),
        "suggested_cutoff_from_rsm_um": cutoff_from_rsm(means["RSm_um"]),
    }
    if part.facts.gauge_um:
        heights = [_heights_above_form(face) for face in part.faces if not face.swept.all()]
        areal = areal_parameters(np.vstack(heights))
        values |= {name: getattr(areal, name) for name in ("Sa_um", "Sq_um", "Sv_um", "Sz_um")}
    return TextureSummary(**{k: float(v) for k, v in values.items() if not math.isnan(v)})


def _heights_above_form(face: Face) -> Floats:
    """Return a face's heights in µm above its best-fit cylinder or plane, a row for each profile.

    Only the gauge length is included.
    """
    inside = (face.x_um >= face.gauge_um[0]) & (face.x_um <= face.gauge_um[1])
    x, heights = face.x_um[inside], face.height_um[~face.swept][:, inside]
    if face.wraps:
        radial = heights_above_cylinder(x, face.angle_deg[~face.swept], face.radius_um(heights))
        return -radial if face.faces_inwards else radial
    along, across = np.meshgrid(x - x.mean(), face.y_um[~face.swept] - face.y_um.mean())
    terms = np.column_stack([np.ones(along.size), along.ravel(), across.ravel()])
    plane = terms @ np.linalg.lstsq(terms, heights.ravel())[0]
    return heights - plane.reshape(heights.shape)


def _coverage(part: Part, found: Findings) -> Coverage:
    """Return a `Coverage`: the shares of the surface and of its valleys that were given a K.

    If the rating is incomplete, it also says why and what to do.
    """
    faces = [face for face in part.faces if face.width_um]
    share = 1 - len(found.failures) / sum(len(face.y_um) for face in part.faces)
    if faces:
        share *= sum(map(_covered_width_um, faces)) / sum(face.width_um for face in faces)
    gaps = list(_gaps(part, found))
    causes = {"causes": [gap.code for gap in gaps]}
    reason = Message(" ".join(gaps), "incomplete-coverage", values=causes)
    return Coverage(
        complete=not gaps,
        spacing_um=max((face.spacing_um for face in faces), default=None),
        reason=naming_flags(reason) or None,
        surface_share=min(max(share, 0.0), part.mapped_share),
        valley_share=found.valleys_rated / found.valleys if found.valleys else 1.0,
    )


def _widest_spacing_um(face: Face) -> float:
    """Return how far apart, in µm, a face's lines may lie for it to count as fully rated.

    That is 50 µm, or two voxels or pixels if that is more.
    """
    return covering_spacing_um(face.sampler.resolution_um if face.sampler else 0.0)


def _covered_width_um(face: Face) -> float:
    """Return how much of a face's width, in µm, its traced lines cover.

    Each line covers the distance to the next, but no more than the widest spacing allowed.
    """
    planned = len(face.y_um) + face.lines_left_out
    dense = min(_widest_spacing_um(face) / face.spacing_um, 1.0) if face.spacing_um else 1.0
    return face.width_um * dense * len(face.y_um) / planned


def _gaps(part: Part, found: Findings) -> Iterator[Message]:
    """Yield a warning, with a remedy, for each way that the worst notch may have been missed."""
    sparse = [f for f in part.faces if f.spacing_um > _widest_spacing_um(f) * (1 + 1e-9)]
    if sparse:
        face = max(sparse, key=lambda face: face.spacing_um)
        yield warning(
            "sparse-lines",
            "The lines lie {spacing_um:length} apart, and a notch can hide between lines over "
            "{widest_um:length} apart. Add `sweep=True`.",
            spacing_um=face.spacing_um,
            widest_um=_widest_spacing_um(face),
        )
    if part.gap:
        yield from as_messages([part.gap])
    elif left_out := sum(face.lines_left_out for face in part.faces):
        yield warning(
            "lines-not-traced",
            "{count} lines could not be traced, so part of the surface was not seen. Measure it "
            "again with the whole surface in view, or give a `range_um=` in which it is.",
            count=left_out,
        )
    if stage_failures(found.messages).keys() & {"follow-up", "solution"}:
        yield warning(
            "notches-unfinished",
            "The work on some of the top notches failed, so their K may be too low. Run the same "
            "command again.",
        )
    if found.failures:
        words = "{count} lines failed. Run the same command again."
        yield warning("lines-failed", words, count=len(found.failures))
    elif missed := found.valleys - found.valleys_rated:
        if part.settings.sweep:
            words = "{count} roots could not be given a K. Look at the surface there."
        elif part.settings.valleys == "deepest":
            words = "Only the deepest valleys were rated, leaving {percent} %. Add `sweep=True`."
        else:
            words = "{count} roots, such as those under an undercut, have no K. Add `sweep=True`."
        percent = math.ceil(100 * missed / found.valleys)
        yield warning("valleys-without-k", words, count=missed, percent=percent)


def _evidence(part: Part, found: Findings) -> Evidence:
    """Return the `Evidence`: the arrays from which a report draws the surface and top notches."""
    return Evidence(
        cutoffs_um=stored_value(found.cutoffs_um),  # as the tables have them
        waviness_um=np.array([line.waviness_um for line in found.lines]),
        edges_um=found.edges_um,
        segmentation=_segmentation(part),
        views=found.views,
        maps=tuple(map(_face_map, part.faces, found.k_maps)) if part.facts.spacing_um else (),
    )


def _face_map(face: Face, k: Floats) -> FaceMap:
    """Return a `FaceMap` to store: float32 grids of a face's heights and of K_θ at its valleys."""
    return FaceMap(
        name=face.name,
        x_um=face.x_um,
        y_um=face.y_um,
        angle_deg=face.angle_deg,
        height_um=(np.rint(face.height_um / _STORED_STEP_UM) * _STORED_STEP_UM).astype(np.float32),
        K_theta=k.astype(np.float32),
        width_um=face.width_um,
        wraps=face.wraps,
        back_radius_um=face.back_radius_um,
        faces_inwards=face.faces_inwards,
    )


def _segmentation(part: Part) -> Segmentation | None:
    """Return a `Segmentation`: a scan's grey histogram, and a slice with the specimen's outline.

    It is None for a height map or a profile.
    """
    if part.surface is None:
        return None
    levels, preview = part.surface.levels, part.surface.preview
    return Segmentation(
        histogram=levels.histogram,
        bin_edges=levels.bin_edges,
        image=preview.image.astype(np.float32),
        extent_um=np.array(preview.extent_um),
        outline_um=preview.outline_um,
        x_um=preview.x_um,
    )
