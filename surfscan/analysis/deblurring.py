"""The stage that undoes a scanner's blur at the notches."""

from dataclasses import replace

import numpy as np

from surfscan.analysis.run import Run
from surfscan.blur.notches import deblur
from surfscan.model.notch import Deblurred, KCurve, Notch
from surfscan.results.stages import Inspection
from surfscan.results.tables import stored_value


def undo_blur(run: Run, found: Inspection) -> Inspection:
    """Return the inspection with the blur undone at its notches, if the input is a scan."""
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
    return replace(found, scan=facts, notches=_as_stored(undone.notches), messages=messages)


def _as_stored(notches: tuple[Notch, ...]) -> tuple[Notch, ...]:
    """Return the notches with their deblurred K_θ and depth rounded as they will be stored.

    Later stages then give the same from a stored result as from this one.
    """
    layers = [(layer, layer.curve) for n in notches if (layer := n.deblurred) and layer.curve]
    if not layers:
        return notches
    values = stored_value(np.array([(curve.K_theta, layer.depth_um) for layer, curve in layers]))
    return tuple(
        replace(notch, deblurred=Deblurred(of.low, of.high, KCurve(K, k.lengths_um, k.k), depth))
        for notch, (of, k), (K, depth) in zip(notches, layers, values.tolist(), strict=True)
    )
