"""How a plane model is held and loaded, for a nominal stress of 1 MPa. Both solvers use this.

The right end is on rollers. The left end is pulled: it stays plane in the ``whole`` model, and is
free to warp in the ``section`` model. The axis r = 0 is on rollers, unless the metal ends in a free
back. Then the left end may also turn, as in the handbook's strip with a single edge crack.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from surfscan.arrays import Floats
from surfscan.errors import InputError
from surfscan.fracture.outline import Outline
from surfscan.fracture.solved_field import Model

LoadKind = Literal["axial", "bending"]

POISSON = 0.33
"""The default Poisson's ratio, that of aluminium. K hardly depends on it."""

_SAMPLES = 16  # of a wall's middle, in a length equal to its thickness


@dataclass(frozen=True, eq=False)
class Loading:
    """The force and moment on a model, per unit width, that give 1 MPa of nominal stress."""

    model: Model
    kind: LoadKind
    thickness_um: float
    """Under axial load, the depth of metal that carries it; in bending, surface to neutral axis."""
    poisson: float
    force_mpa_um: float
    moment_mpa_um2: float
    force_line_um: Floats | None
    """(k, 2) points (x, r) along which the force acts; None if the axis is on rollers."""

    @classmethod
    def of(
        cls,
        outline: Outline,
        model: Model,
        thickness_um: float | None,
        poisson: float,
        kind: LoadKind = "axial",
    ) -> "Loading":
        """Return the `Loading`, force and moment, that gives an outline 1 MPa nominal stress.

        Arguments that `solve_cracks` cannot take raise an `InputError`.
        """
        if model not in ("whole", "section"):
            raise InputError(f"There is no model {model!r}. Give `model=` whole or section.")
        if kind not in ("axial", "bending"):
            raise InputError(f"Cracks are solved with `loading=` axial or bending, not {kind!r}.")
        if not 0 <= poisson <= 0.45:
            raise InputError(f"Poisson's ratio must be from 0 to 0.45, not {poisson:g}.")
        bent_wall = kind == "bending" and outline.back_um is not None
        if thickness_um is None:
            thickness_um = outline.thickness_um / (2 if bent_wall else 1)
        if not 0 < (abs(thickness_um) if bent_wall else thickness_um) < np.inf:
            raise InputError("The thickness (`thickness_um=`) must be a length above zero.")

        body = _body(outline, kind, thickness_um)
        gradient = 1 / thickness_um if kind == "bending" else 0.0
        if model == "section":
            depth = body.shell_um[0, 1] - body.shell_um[-1, 1]
        elif kind == "bending":
            depth = outline.thickness_um if bent_wall else 2 * thickness_um
        else:
            depth = thickness_um
        force, moment = depth * (1 - gradient * depth / 2), gradient * depth**3 / 12
        line = None if body.back_um is None else _wall_middle(body.surface_um, body.back_um)
        return cls(model, kind, thickness_um, poisson, force, moment, line)

    @property
    def free_back(self) -> bool:
        """Whether the model's lower side is free, and not on rollers."""
        return self.force_line_um is not None

    def body(self, outline: Outline) -> Outline:
        """Return the outline to mesh: in bending, a half section gains a smooth other half."""
        return _body(outline, self.kind, self.thickness_um)

    def traction(self, r_um: Floats) -> Floats:
        """Return the applied σ_xx in MPa at given heights on the model's loaded left end.

        The heights must include both corners of that end.
        """
        height, middle = np.ptp(r_um), (r_um.min() + r_um.max()) / 2
        offset = 0 if self.force_line_um is None else self.force_line_um[0, 1] - middle
        moment = self.moment_mpa_um2 + self.force_mpa_um * offset
        return self.force_mpa_um / height + 12 * moment / height**3 * (r_um - middle)

    def back_forces(self, x_um: Floats) -> Floats:
        """Return the forces in r, in MPa µm, on the nodes of a free back at these x.

        They keep the axial force on ``force_line_um``, and stand for the hoop stress of a tube,
        which keeps a wall that wanders from bending.
        """
        forces = np.zeros(len(x_um))
        if self.force_line_um is not None:
            x, nodes = np.unique(x_um, return_index=True)
            slopes = np.diff(np.interp(x, *self.force_line_um.T)) / np.diff(x)
            forces[nodes] = -self.force_mpa_um * np.diff(slopes, prepend=0, append=0)
        return forces


def _body(outline: Outline, kind: LoadKind, thickness_um: float) -> Outline:
    """Return the outline, with a smooth far side added if it is a half section in bending."""
    if kind == "axial" or outline.back_um is not None:
        return outline
    back = np.column_stack([outline.surface_um[[0, -1], 0], [-thickness_um] * 2])
    return Outline(outline.surface_um, outline.pores_um, back)


def _wall_middle(surface_um: Floats, back_um: Floats) -> Floats:
    """Return points (x, r) along a wall's mid-thickness, with its notches smoothed away.

    It is a running median over four thicknesses. A tube's wall bends freely only over wavelengths
    under 3.5 √(R t), as a beam on an elastic foundation does. That is 7 thicknesses if R = 4 t,
    about what this passes.
    """
    start, end = surface_um[[0, -1], 0]
    thickness = np.median(surface_um[:, 1]) - np.median(back_um[:, 1])
    x = np.linspace(start, end, 2 + int(_SAMPLES * (end - start) / thickness))
    top, bottom = (
        np.interp(x, np.maximum.accumulate(line[:, 0]), line[:, 1])
        for line in (surface_um, back_um)
    )
    middle = ndimage.median_filter((top + bottom) / 2, 4 * _SAMPLES + 1, mode="mirror")
    return np.column_stack([x, ndimage.gaussian_filter1d(middle, _SAMPLES / 2, mode="mirror")])
