"""How much of a body's surface was rated, and what failed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from surfscan.messages import Message, warning

Stage = Literal["follow-up", "solution", "stress field", "3D"]
"""The stages that can fail and still leave a result. Failed lines are listed one by one."""

_STAGE_FAILED = "stage-failed"


@dataclass(frozen=True)
class Coverage:
    """How much was rated. ``reason`` says why it is not ``complete``, and what to do.

    It is complete when the lines are at most 50 µm or two voxels apart, every valley has a K,
    and nothing failed that could hide a higher K. A profile file's one line is all its surface.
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
    swept: bool = False


def stage_failure(stage: Stage, template: str, /, **values: Any) -> Message:
    """Return the warning that a stage of a rating failed, which makes the next run repeat it.

    It also sets the exit status.
    """
    return warning(_STAGE_FAILED, template, stage=stage, **values)


def stage_failures(messages: Iterable[str]) -> dict[Stage, Message]:
    """Return a dict from the name of each stage that these messages say failed to its warning."""
    return {
        message.values["stage"]: message
        for message in messages
        if isinstance(message, Message) and message.code == _STAGE_FAILED
    }
