"""One line along a face, with all that a worker needs to filter it and to model its metal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surfscan.analysis.search.margins import Undercuts
from surfscan.arrays import Floats, Ints
from surfscan.fracture.cracks import CrackModel
from surfscan.fracture.curves import CURVE_LENGTHS_UM
from surfscan.fracture.outline import Outline
from surfscan.model.face import Face, Patch, Section, Window
from surfscan.scan.surface.section import section_outline
from surfscan.settings import Settings
from surfscan.texture import Profile, Texture, measure_roughness


@dataclass(frozen=True, eq=False, kw_only=True)
class Line:
    """A line of heights, with fields named as in `Face`.

    Attributes:
        face: The index of its face among the part's.
        index: Its index among that face's lines; None for a line that was added between them.
        thickness_um: Its median depth of metal in the gauge, which carries the nominal stress.
        section: A scan's grey values round all or part of it, where they are needed.
    """

    face: int
    index: int | None
    y_um: float
    angle_deg: float
    swept: bool
    x_um: Floats
    height_um: Floats
    floor_um: Floats
    back_um: Floats | None
    thickness_um: float
    short_cutoff_um: float | None
    threshold: float
    settings: Settings
    undercuts: Undercuts
    section: Section | None = None

    @property
    def step_um(self) -> float:
        """The distance between the line's samples, µm."""
        return float(self.x_um[-1] - self.x_um[0]) / (self.x_um.size - 1)

    @property
    def crack_lengths_um(self) -> Floats:
        """The crack lengths in µm at which K is found: a fixed series, then the settings' one."""
        return np.append(CURVE_LENGTHS_UM, self.settings.crack_length)

    def crack_model(self) -> CrackModel:
        """Return the `CrackModel`: the settings for solving cracks on this line in plane strain."""
        s = self.settings
        return CrackModel(
            s.valleys, s.model, s.crack_length, s.poisson, self.thickness_um, s.solver
        )

    def texture(self, sections: int | None = None, cutoff_um: float | None = None) -> Texture:
        """Return the line's roughness and waviness as a `Texture`.

        It is at the settings' cut-offs, unless ``cutoff_um`` is given.
        """
        return measure_roughness(
            Profile(self.x_um, self.height_um),
            cutoffs_um=[cutoff_um] if cutoff_um else self.settings.cutoff,
            filter=self.settings.filter,
            standard=self.settings.standard,
            elements=self.settings.elements,
            cutoffs_asked=not self.settings.cutoff_is_default,
            short_cutoff_um=self.short_cutoff_um,
            sections=sections,
        )

    def of_samples(self, samples: Ints | slice, x_um: Floats | None = None) -> "Line":
        """Return a copy of the `Line` with only these samples, at their own x or at ``x_um``."""
        return replace(
            self,
            x_um=self.x_um[samples] if x_um is None else x_um,
            height_um=self.height_um[samples],
            floor_um=self.floor_um[samples],
            back_um=None if self.back_um is None else self.back_um[samples],
        )

    def outline(self) -> Outline:
        """Return the `Outline` of the metal in a lengthwise cut along this line.

        Where the line has a scan's grey values, it includes undercuts and pores.
        """
        plain = Outline.from_profile(self.x_um, self.height_um, self.back_um)
        if self.section is None:
            return plain
        traced, pores = section_outline(self.section, self.threshold)
        start, end = self.section.x_um[[0, -1]] + np.array([-0.5, 0.5]) * self.step_um
        before, after = plain.surface_um[self.x_um < start], plain.surface_um[self.x_um > end]
        surface = np.vstack([before, traced, after])
        surface[[0, -1], 0] = self.x_um[[0, -1]]  # exactly, for the back's sake
        return Outline(surface, pores, plain.back_um)


def lines_of(
    face: Face, number: int, settings: Settings, undercuts: Undercuts, patch: Patch | None = None
) -> list[Line]:
    """Return a `Line` for each row of a face's heights, or of a full-length ``patch`` of it."""
    source = patch or face
    x, step = source.x_um, source.x_um[1] - source.x_um[0]
    in_gauge = (x >= face.gauge_um[0] - step) & (x <= face.gauge_um[1] + step)
    angles = _angles_deg(face, patch.y_um) if patch else face.angle_deg
    lines = []
    for row, y in enumerate(source.y_um.tolist()):
        height, floor, back = (
            None if grid is None else grid[row].astype(float, copy=False)
            for grid in (source.height_um, source.floor_um, source.back_um)
        )
        assert height is not None
        bottom = 0 if back is None else np.median(back[in_gauge])
        line = Line(
            face=number,
            index=None if patch else row,
            y_um=y % face.width_um if face.wraps else y,
            angle_deg=float(angles[row]),
            swept=bool(patch or face.swept[row]),
            x_um=x,
            height_um=height,
            floor_um=height if floor is None else floor,
            back_um=back,
            thickness_um=float(np.median(height[in_gauge]) - bottom),
            short_cutoff_um=face.short_cutoff_um,
            threshold=face.threshold,
            settings=settings,
            undercuts=undercuts,
        )
        lines.append(line)
    return lines


def _angles_deg(face: Face, y_um: Floats) -> Floats:
    """Return the angle in degrees about the specimen's axis at each position y across a face.

    It is extrapolated from the face's first two lines, and NaN if the face has only one.
    """
    if len(face.y_um) < 2:
        return np.full(len(y_um), np.nan)
    per_um = (face.angle_deg[1] - face.angle_deg[0]) / (face.y_um[1] - face.y_um[0])
    return (face.angle_deg[0] + per_um * (y_um - face.y_um[0])) % 360


def with_sections(faces: Sequence[Face], lines: Sequence[Line], x_um: Floats) -> list[Line]:
    """Return copies of the `Line`s, each with a lengthwise cut of grey values round its given x.

    A line of an input without grey values gets none.
    """
    sections: list[Section | None] = [None] * len(lines)
    for number, face in enumerate(faces):
        if face.sampler is None or not face.has_greys:
            continue
        windows = {}
        for i, (line, x) in enumerate(zip(lines, x_um.tolist(), strict=True)):
            reach = line.undercuts.outline_um
            if line.face != number:
                continue
            if line.swept or line.index is None:
                windows[i] = Window((x - reach, x + reach), (line.y_um,), grey=True)
            elif whole := face.sampler.section(line.index):
                near = np.abs(whole.x_um - x) <= reach
                sections[i] = replace(whole, x_um=whole.x_um[near], grey=whole.grey[near])
        patches = face.sampler.patches(list(windows.values())) if windows else []
        for i, patch in zip(windows, patches, strict=True):
            sections[i] = next(iter(patch.sections), None)
    return [replace(line, section=section) for line, section in zip(lines, sections, strict=True)]


def planned_lines(face: Face) -> int:
    """Return how many lines span the face, those that could not be traced included."""
    if face.wraps and face.spacing_um:
        return round(face.width_um / face.spacing_um)
    return int(_planned_numbers(face)[-1]) + 1


def line_numbers(faces: Sequence[Face], lines: Sequence[Line]) -> Ints:
    """Return an array of each line's position across its face, in line spacings from the first.

    Lines that could not be traced count too. A line added between two takes the nearer's number.
    """
    numbers = [_planned_numbers(face) for face in faces]
    return np.array([numbers[line.face][nearest_line(faces[line.face], line)] for line in lines])


def nearest_line(face: Face, line: Line) -> int:
    """Return the index of the row of a face's heights that is, or lies nearest to, a given line."""
    if line.index is not None:
        return line.index
    return int(np.abs(face.across_um(face.y_um, line.y_um)).argmin())


def _planned_numbers(face: Face) -> Ints:
    """Return an array that numbers a face's lines from 0, skipping those that were not traced."""
    steps = np.rint(np.diff(face.y_um) / (face.spacing_um or 1)).clip(1)
    return np.append(0, np.cumsum(steps)).astype(int)
