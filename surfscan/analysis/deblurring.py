"""The stage that undoes a scanner's blur at the notches."""

from dataclasses import replace

from surfscan.analysis.run import Run
from surfscan.blur.notches import deblur
from surfscan.results.stages import Inspection


def undo_blur(run: Run, found: Inspection) -> Inspection:
    """Return the `Inspection` with each notch's K corrected for the scanner's blur, and bounded.

    That of a height map or a profile is returned unchanged.
    """
    part, settings = run.part, run.part.settings
    if part.scan is None or part.surface is None:
        return found
    undone = deblur(
        found.notches,
        part.faces,
        part.scan,
        part.surface.levels,
        crack_length_um=settings.crack_length,
        blur_um=settings.blur,
        bounds_only=not settings.deblur,
        share=run.workers.share,
        progress=run.progress,
    )
    facts = replace(
        found.scan,
        blur_um=undone.blur_um,
        smallest_notch_um=undone.smallest_notch_um,
        halving_voxel_um=undone.halving_voxel_um,
    )
    messages = (*found.messages, *undone.messages)
    return replace(found, scan=facts, notches=undone.notches, messages=messages)
