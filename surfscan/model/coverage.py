"""How much of a body's surface was rated, and what failed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Coverage:
    """How much was rated. ``reason`` says why it is not ``complete``, and what to do.

    It is complete when the lines are at most 50 µm or two voxels apart, every valley has a K,
    and nothing failed. A profile file's one line is all its surface.
    """

    complete: bool
    spacing_um: float | None
    reason: str | None
    surface_share: float
    valley_share: float


@dataclass(frozen=True)
class ProfileFailure:
    """A line that has no K, and why. On a map, its angle is NaN."""

    angle_deg: float
    message: str
    face: str = ""
    y_um: float | None = None
