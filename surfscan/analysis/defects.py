"""Notches and pores as `Defect`s, each under the stress of its own place."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from surfscan.fatigue import Conditions, Material, notch_limits
from surfscan.fatigue.conditions import LEAST_SHARE
from surfscan.messages import Message
from surfscan.model.defect import Defect
from surfscan.model.notch import KCurve, Notch
from surfscan.model.stress import Places, StressField
from surfscan.results.stages import Inspection


def inner_defects(found: Inspection) -> Iterator[Defect]:
    """Yield a `Defect` for each pore of an inspected part, and for each band of pores.

    A new kind of defect, other than a notch, is yielded here. It is then stressed, ranked, stored
    and reported as these are.
    """
    radius_um = {face.name: face.radius_um for face in found.scan.faces}
    for p in found.pores:
        buried = (radius_um[p.face] - p.r_um) * (-1 if p.face == "inner" else 1)
        sizes = p.depth_um, p.sqrt_area_um, p.position, buried, p.radius_um
        yield Defect("pore", p.x_um, p.angle_deg, *sizes, face=p.face, y_um=p.y_um)
    for b in found.porosity.bands if found.porosity else ():
        sizes = b.depth_um, b.sqrt_area_um, "surface", b.depth_um, 0.0
        yield Defect("pore band", b.x_um, b.angle_deg, *sizes, face=b.face, y_um=b.y_um)


def face_conditions(stress: StressField, face: str | None = None) -> Conditions:
    """Return the fatigue models' `Conditions` at the most stressed point of a specimen's face.

    They hold the load case, the section's thickness, and the stress on both sides of the section as
    shares of the nominal stress. With no face named, the specimen's first is taken.
    """
    face = next(iter(stress.sections)) if face is None else face
    section = stress.sections[face]
    near, far = stress.through_section(Places(face, 0.0, np.linspace(0, section.width_um, 3)))
    return Conditions(
        **vars(stress.load),
        thickness_um=section.thickness_um,
        free_back=section.free_back,
        section_stress=max(zip(near.tolist(), far.tolist(), strict=True)),
    )


def under_stress(defects: Iterable[Defect], stress: StressField) -> Iterator[Defect]:
    """Yield a copy of each `Defect` with the section's thickness and the local stress filled in."""
    by_face = defaultdict(list)
    for defect in defects:
        by_face[defect.face].append(defect)
    for face, own in by_face.items():
        section = stress.sections[face]
        x, y, depth = np.nan_to_num(np.array([(d.x_um, d.y_um, d.buried_um) for d in own], float).T)
        shares = np.transpose(stress.through_section(Places(face, x, y, depth))).tolist()
        for defect, (near, far) in zip(own, shares, strict=True):
            yield replace(
                defect,
                thickness_um=section.thickness_um,
                free_back=section.free_back,
                section_stress=(near, far),
            )


def rate_notches(
    curves: Mapping[Notch, KCurve], stress: StressField, material: Material, most: int | None = None
) -> tuple[list[Defect], list[Message]]:
    """Return for each notch the surface `Defect` that has the same fatigue limit, and warnings.

    ``curves`` gives each notch the K to go by. A notch with no finite limit is left out. With
    ``most``, only so many of each face's notches are returned: those with the lowest limits.
    """
    by_face: dict[str, dict[Notch, KCurve]] = defaultdict(dict)
    for notch, curve in curves.items():
        by_face[notch.place.face][notch] = curve
    rated = [_rate_face(face, own, stress, material, most) for face, own in by_face.items()]
    return [d for defects, _ in rated for d in defects], [m for _, said in rated for m in said]


def _rate_face(
    face: str,
    curves: Mapping[Notch, KCurve],
    stress: StressField,
    material: Material,
    most: int | None,
) -> tuple[list[Defect], Sequence[Message]]:
    """Return for each notch of one face a surface `Defect` of equal fatigue limit, and warnings."""
    notches, k = list(curves), np.array([curve.k for curve in curves.values()])
    conditions = face_conditions(stress, face)
    lengths = tuple(curves[notches[0]].lengths_um.tolist())
    x, y = np.array([n.place.x_um for n in notches]), np.array([n.place.y_um for n in notches])
    root_um = stress.faces[face].thickness_um - np.array([n.place.height_um for n in notches])
    limits = notch_limits(material, lengths, k, conditions, depth_um=root_um)
    near, far = stress.through_section(Places(face, x, np.nan_to_num(y), root_um))
    # These limits hold where the face is most stressed. Each notch has a share of that stress.
    share = np.maximum(near, LEAST_SHARE) / conditions.face_share
    rows = np.flatnonzero(np.isfinite(limits.range_mpa))
    if most:
        rows = rows[np.argsort((limits.range_mpa / share)[rows])[:most]]
    defects = []
    for row in rows.tolist():
        notch, place = notches[row], notches[row].place
        # Blur makes a notch look shallower than it is, and machining must remove all of it.
        lost = _depth_lost_um(notch)
        buried = float(root_um[row]) + lost
        defect = Defect(
            kind="notch",
            x_um=place.x_um,
            angle_deg=place.angle_deg,
            depth_um=buried if math.isnan(notch.depth_um) else notch.depth_um + lost,
            sqrt_area_um=float(limits.sqrt_area_um[row]),
            position="surface",
            buried_um=buried,
            face=face,
            y_um=place.y_um,
            length_um=None if math.isnan(notch.length_um) else notch.length_um,
            thickness_um=conditions.thickness_um,
            section_stress=(float(near[row]), float(far[row])),
            free_back=conditions.free_back,
            notch_id=notch.id,
            crack_lengths_um=lengths,
            k_curve=tuple(k[row].tolist()),
            a0_um=float(limits.a0_um[row]),
            K_a0=float(limits.K_a0[row] * share[row]),
        )
        defects.append(defect)
    return defects, limits.warnings


def _depth_lost_um(notch: Notch) -> float:
    """Return the depth in µm that the scanner's blur took from a notch; 0 if that is not known."""
    lost = notch.deblurred.depth_um - notch.depth_um if notch.deblurred else math.nan
    return 0.0 if math.isnan(lost) else lost
