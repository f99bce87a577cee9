"""A solved model as it is stored and drawn, apart from the solver, which is slow to import."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from surfscan.arrays import Floats, Ints
from surfscan.fracture.intensity import StressIntensity

Model = Literal["whole", "section"]


@dataclass(frozen=True, eq=False)
class Field:
    """A plane-strain model with one crack, solved for a nominal stress of 1 MPa.

    The axis is held in r and the right end in x. The left end is pulled in −x with
    ``force_mpa_um``, spread evenly; in the ``whole`` model its nodes share one x displacement.

    A wall, or a model in bending, has ``back_nodes``. Then ``axis_nodes`` is one node, and no nodes
    share a displacement: the forces on the left end and on the back are the whole load.
    """

    points_um: Floats
    """(n, 2) as (x, r). The crack's faces have coincident nodes, which must not be merged."""
    triangles: Ints
    """(e, 6), anticlockwise: corners, then the sides 01, 12, 20, with quarter points at the tip."""
    displacement_um: Floats
    stress: Floats
    """(n, 3): σ_xx, σ_rr and σ_xr in MPa, averaged at the nodes."""
    youngs_modulus_mpa: float
    poisson: float
    model: Model
    left_nodes: Ints
    right_nodes: Ints
    axis_nodes: Ints
    tip_node: int
    force_mpa_um: float
    """Per unit width, so MPa × µm."""
    left_forces_mpa_um: Floats
    """The force's share at each of ``left_nodes``, as x components."""
    intensity: StressIntensity
    back_nodes: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    back_forces_mpa_um: Floats = field(default_factory=lambda: np.empty(0))
    """The r components of the forces on ``back_nodes``."""
