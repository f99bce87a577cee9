"""Seeded synthetic surfaces in closed form, as parts that the search can take with no scan."""

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from surfscan.analysis.part import Part
from surfscan.model.body import ScanFacts
from surfscan.model.face import Face, Patch
from surfscan.settings import make_settings
from surfscan.workers import ThisProcess


class InProcess(ThisProcess):
    """Stands in for the pool of workers, to save their start-up. A task's error is raised."""

    def call(self, task, timeout_s):
        return task()


@dataclass(frozen=True)
class Dent:
    """A bell-shaped notch; its half-widths are those at 1/e of its depth. All are in µm."""

    x: float
    y: float
    depth: float
    half_x: float = 25.0
    half_y: float = 60.0


@dataclass(frozen=True)
class Relief:
    """A band of metal round a bar, or a plate, with smooth random roughness and dents, in µm."""

    length: float = 2400.0
    width: float = 2400.0
    thickness: float = 400.0
    rq: float = 8.0
    dents: tuple[Dent, ...] = ()
    seed: int = 0
    resolution_um: float = 8.0
    wraps: bool = True
    _spline: np.ndarray = field(init=False, repr=False)

    def __post_init__(self):
        shape = round(self.width / self.resolution_um), len(self.x_um)
        noise = np.random.default_rng(self.seed).normal(size=(2, *shape))
        scales = np.array([[45, 22], [150, 120]]) / self.resolution_um
        fine, broad = (
            ndimage.gaussian_filter(*pair, mode="wrap") for pair in zip(noise, scales, strict=True)
        )
        rough = fine / fine.std() + 0.5 * broad / broad.std()
        object.__setattr__(self, "_spline", self.rq * rough / rough.std())

    @property
    def x_um(self):
        return np.arange(0, self.length + 1e-6, self.resolution_um)

    def heights(self, y_um):
        """The heights on whole lines, a row for each y."""
        rows, share = np.divmod(np.asarray(y_um)[:, None] / self.resolution_um, 1)
        below, above = (
            self._spline[(rows[:, 0].astype(int) + i) % len(self._spline)] for i in (0, 1)
        )
        heights = self.thickness + below + share * (above - below)
        for dent in self.dents:
            across = np.asarray(y_um)[:, None] - dent.y
            if self.wraps:
                across = (across + self.width / 2) % self.width - self.width / 2
            along = self.x_um - dent.x
            heights -= dent.depth * np.exp(
                -((along / dent.half_x) ** 2) - (across / dent.half_y) ** 2
            )
        return heights

    def patches(self, windows):
        return [self._patch(window) for window in windows]

    def section(self, line):
        return None

    def face(self, lines, every=1, name="outer"):
        """The face with so many lines, of which all but ``every`` so many are swept."""
        y = np.arange(lines) * self.width / lines
        return Face(
            name=name,
            x_um=self.x_um,
            y_um=y,
            height_um=self.heights(y),
            thickness_um=self.thickness,
            gauge_um=(0.0, self.length),
            width_um=self.width,
            wraps=self.wraps,
            angle_deg=360 * y / self.width if self.wraps else np.full(lines, np.nan),
            spacing_um=self.width / lines,
            swept=np.arange(lines) % every > 0,
            sampler=self,
        )

    def _patch(self, window):
        y = np.array([y for y in window.y_um if self.wraps or 0 <= y <= self.width])
        inside = (self.x_um >= window.x_um[0]) & (self.x_um <= window.x_um[1])
        heights = self.heights(y)[:, inside]
        return Patch(self.x_um[inside], y, heights, np.zeros(heights.shape, bool))


def with_narrow_notches(seed, *, count=6, **shape):
    """A rough relief with notches 70 to 200 µm long at half depth, at random places."""
    rng, plain = np.random.default_rng(seed), Relief(rq=0, **shape)
    low, high = [200, 0, 30, 15, 42], [plain.length - 200, plain.width, 70, 40, 120]
    dents = tuple(Dent(*row) for row in rng.uniform(low, high, (count, 5)))
    return Relief(dents=dents, seed=seed, **shape)


def profile_face(x_um, height_um, back_um=None):
    """The face of a lone profile."""
    return Face(
        name="",
        x_um=x_um,
        y_um=np.zeros(1),
        height_um=height_um[None],
        back_um=None if back_um is None else back_um[None],
        thickness_um=float(np.median(height_um)),
        gauge_um=(x_um[0], x_um[-1]),
        width_um=0.0,
        wraps=False,
        angle_deg=np.zeros(1),
        spacing_um=0.0,
        swept=np.zeros(1, bool),
    )


def part_of(*faces, **settings):
    """The part with these faces; unless they are given, one cut-off of 0.8 mm and no views."""
    x = faces[0].x_um
    facts = ScanFacts(
        source="",
        radius_um=faces[0].thickness_um,
        range_um=(x[0], x[-1]),
        step_um=x[1] - x[0],
        profiles=sum(int((~face.swept).sum()) for face in faces),
    )
    chosen = make_settings(None, {"cutoff": "0.8mm", "top_notches": 0, "sweep": False} | settings)
    return Part(faces, facts, chosen, ())
