"""An input's surface as faces, with the cut-offs that fit it: where every command starts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from surfscan.analysis.inputs import Input, profile_options
from surfscan.errors import InputError, carrying_warnings
from surfscan.io.profiles import read_points
from surfscan.messages import Message, as_messages, note, warnings_in
from surfscan.model.body import FaceFacts, ScanFacts
from surfscan.model.face import Face
from surfscan.model.height_map import HeightMap
from surfscan.model.profile import crop
from surfscan.model.scan import Scan
from surfscan.progress import Progress, silent
from surfscan.settings import Settings
from surfscan.texture import level
from surfscan.texture.measure import cutoff_fits
from surfscan.units import format_length

if TYPE_CHECKING:
    from surfscan.scan import Surface

Purpose = Literal["rate", "roughness", "sif"]

_ISO_4288_CUTOFFS_UM = (8000.0, 2500.0, 800.0, 250.0, 80.0)


@dataclass(frozen=True, eq=False)
class Part:
    """An opened input: its faces, and the settings to measure them with.

    Attributes:
        settings: The user's, less those that do not apply, and with the cut-offs that fit.
        scan, surface: The voxels and the traced surface of a scan or a mesh.
        gap: Why some of a map's area cannot be rated; empty if all can.
        mapped_share: The share of a map's measured area that its lines span.
    """

    faces: tuple[Face, ...]
    facts: ScanFacts
    settings: Settings
    messages: tuple[Message, ...]
    scan: Scan | None = None
    surface: "Surface | None" = None
    gap: str = ""
    mapped_share: float = 1.0

    @property
    def warnings(self) -> tuple[Message, ...]:
        """The warnings from opening the input, without the notes."""
        return warnings_in(self.messages)


def open_part(
    given: Input,
    settings: Settings,
    jobs: int = 1,
    progress: Progress = silent,
    *,
    purpose: Purpose = "rate",
) -> Part:
    """Read an input, and return it as a `Part`: a grid of heights for each face of the specimen.

    ``purpose`` names the command. A profile is levelled only for ``rate``, and for ``sif`` it even
    keeps its own uneven steps. Only for ``rate`` are the cut-offs fitted here, since areal
    roughness needs others than lines do.
    """
    given = given.under(settings)
    settings = given.applicable(settings)
    if given.kind != "scan" and purpose != "roughness" and settings.thickness is None:
        raise InputError(
            f"{given.name} is a {given.kind}, which does not say how thick the specimen is. Give "
            "the distance from the surface to the axis or the mid-plane, such as "
            "`thickness_um=2750`."
        )
    source: Any = given.source
    read = (
        read_points(source, **profile_options(settings))
        if purpose == "sif"
        else given.read(settings)
    )
    settings = settings.with_defaults(["mask"])  # the scan has it now, and workers need no copy
    with carrying_warnings(read.warnings):
        if isinstance(read, Scan):
            part = _from_scan(read, settings, jobs, progress)
        elif isinstance(read, HeightMap):
            part = _from_map(read, settings)
        else:
            part = _from_profile(read, settings, levelled=purpose == "rate")
    return with_fitting_cutoffs(part) if purpose == "rate" else part


def with_fitting_cutoffs(part: Part) -> Part:
    """Return the `Part` with default roughness cut-offs that suit its lines' length and step.

    If the cut-offs had to change, a note is added to its messages.
    """

    def fits(cutoff_um: float) -> bool:
        return all(
            cutoff_fits(face.x_um.size, float(np.ptp(face.x_um)) / (face.x_um.size - 1), cutoff_um)
            and cutoff_um > (face.short_cutoff_um or 0)
            for face in part.faces
        )

    settings, notes = choose_cutoffs(part.settings, fits)
    return replace(part, settings=settings, messages=(*part.messages, *notes))


def choose_cutoffs(
    settings: Settings, fits: Callable[[float], bool]
) -> tuple[Settings, tuple[Message, ...]]:
    """Return the settings with roughness cut-offs that fit the surface, and a note of any change.

    The default cut-offs that pass ``fits`` are kept. If none does, the longest standard one that
    does is taken, and failing that no filter. Cut-offs that the user asked for are never changed.
    """
    fitting = [cutoff for cutoff in settings.cutoff if fits(cutoff)]
    unfit = [cutoff for cutoff in settings.cutoff if cutoff not in fitting]
    if not unfit or not settings.cutoff_is_default or settings.filter == "none":
        return settings, ()
    cutoffs = fitting or [cutoff for cutoff in _ISO_4288_CUTOFFS_UM if fits(cutoff)][:1]
    if fitting:
        outcome = "so roughness is given at {cutoff_um:length} alone."
    elif cutoffs:
        outcome = (
            "so roughness is given at {cutoff_um:length}, the longest standard one that fits. "
            "Compare it only with roughness at that cut-off."
        )
    else:
        outcome = "and for every other standard one, so it is not filtered."
    said = note(
        "default-cutoff-unfit",
        "The surface is too short or too coarsely sampled for the default cut-off of {unfit}, "
        + outcome,
        unfit=" or ".join(map(format_length, unfit)),
        cutoff_um=cutoffs[0] if cutoffs else 0.0,
    )
    update = {"cutoff": tuple(cutoffs)} if cutoffs else {"filter": "none"}
    return settings.model_copy(update=update), (said,)


def _from_scan(scan: Scan, settings: Settings, jobs: int, progress: Progress) -> Part:
    """Return a `Part` whose faces are the surface traced in a scan, or in the slices of a mesh."""
    # Imported here so that a profile need not wait for the imaging libraries.
    from surfscan.scan import measure_surface

    surface = measure_surface(
        scan,
        profiles=settings.profiles,
        threshold=settings.threshold,
        levels=settings.levels,
        range_um=settings.range,
        sweep=settings.sweep,
        shape=settings.shape,
        jobs=jobs,
        progress=progress,
    )
    levels = surface.levels
    facts = replace(
        _facts_of(surface.faces, surface.shape),
        shape=scan.shape,
        dtype=scan.dtype.name,
        voxel_size_um=scan.voxel_size_um,
        voxel_size_source=scan.voxel_size_source,
        from_mesh=scan.from_mesh,
        threshold=float(levels.threshold),
        threshold_spread=float(levels.threshold_spread),
        air=float(levels.air),
        metal=float(levels.metal),
        noise=float(levels.noise),
        tilt_deg=float(surface.axis.tilt_deg),
        gauge_um=surface.gauge_um,
        section_area_um2=surface.area_um2,
    )
    messages = as_messages((*scan.warnings, *surface.warnings), (*scan.notes, *surface.notes))
    return Part(surface.faces, facts, settings, messages, scan, surface)


def _from_map(heights: HeightMap, settings: Settings) -> Part:
    """Return a `Part` whose one face is a height map, with its nominal form subtracted."""
    from surfscan.texture.maps.face import map_face  # as slow to import

    mapped = map_face(
        heights,
        thickness_um=settings.thickness,
        load_direction_deg=settings.load_direction,
        profiles=settings.profiles,
        sweep=settings.sweep,
        range_um=settings.range,
        shape=settings.shape,
    )
    facts = replace(
        _facts_of((mapped.face,), "map"),
        tilt_deg=mapped.tilt_deg,
        gauge_um=mapped.face.gauge_um,
        map=mapped.facts,
    )
    part = Part((mapped.face,), facts, settings, mapped.messages)
    return replace(part, gap=mapped.coverage_gap, mapped_share=mapped.facts.rated_share)


def _from_profile(profile: Any, settings: Settings, *, levelled: bool) -> Part:
    """Return a `Part` with one face, which has one line of heights: the given profile.

    If the settings give the specimen's thickness, the heights are shifted to have it as their
    median.
    """
    kept = crop(profile, settings.range) if settings.range else profile
    x, z = kept.x_um, (level(kept) if levelled else kept).z_um
    if settings.thickness is not None:
        z = z - np.median(z) + settings.thickness
        if z.min() <= 0:
            raise InputError(
                "The profile's deepest valley goes through a `thickness_um=` of "
                f"{settings.thickness:g} µm. Give the distance from the surface to the "
                "specimen's axis, and check `units=`."
            )
    face = Face(
        name="",
        x_um=x,
        y_um=np.zeros(1),
        height_um=z[None],
        thickness_um=float(np.median(z)),
        gauge_um=(float(x[0]), float(x[-1])),
        width_um=0.0,
        wraps=False,
        angle_deg=np.zeros(1),
        spacing_um=0.0,
        swept=np.zeros(1, bool),
    )
    messages = as_messages(profile.warnings, profile.notes)
    return Part((face,), _facts_of((face,), "profile"), settings, messages)


def _facts_of(faces: tuple[Face, ...], shape: str) -> ScanFacts:
    """Return the `ScanFacts` that every kind of input has: faces' sizes, x range, step, profiles.

    Its ``source`` is left empty.
    """
    x = faces[0].x_um
    sizes = tuple(
        FaceFacts(
            name=face.name,
            thickness_um=face.thickness_um,
            section_um=face.thickness_um * (2 if face.back_um is None else 1),
            radius_um=float(face.radius_um(np.array(face.thickness_um))),
            width_um=face.width_um,
        )
        for face in faces
    )
    return ScanFacts(
        source="",
        radius_um=sizes[0].radius_um,
        range_um=(float(x[0]), float(x[-1])),
        step_um=float(f"{(x[-1] - x[0]) / (x.size - 1):.12g}"),
        profiles=sum(int((~face.swept).sum()) for face in faces),
        profiles_left_out=sum(face.lines_left_out for face in faces),
        spacing_um=max(face.spacing_um for face in faces) or None,
        specimen_shape=shape,
        faces=sizes,
    )
