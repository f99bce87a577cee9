"""Halve and double each margin of the search, and show how far its results move.

    python -m pipelines.validation.sweep_margins

All the surfaces are synthetic. A fatigue limit follows the highest k at one of the crack lengths,
so the first figure is the greatest change of that, at any length. The second is the greatest
change among the ten highest K_θ, and the third that in the number of cracks solved alone.
"""

import hashlib
import io
import pickle
from dataclasses import fields, replace

import numpy as np

from pipelines.cases.faces import InProcess, part_of, profile_face, with_narrow_notches
from pipelines.cases.surfaces import rough
from surfscan.analysis.inputs import Input
from surfscan.analysis.part import open_part
from surfscan.analysis.run import Run
from surfscan.analysis.search.findings import search
from surfscan.analysis.search.margins import LISTED, MARGINS
from surfscan.model.notch import k_matrix
from surfscan.settings import make_settings
from surfscan.synth import Notch, Specimen, render


class Remembering(InProcess):
    """Does each distinct task once, and counts the cracks that are solved alone."""

    def __init__(self):
        super().__init__()
        self.outcomes, self.solved = {}, 0

    def call(self, task, timeout_s):
        self.solved += task.func.__name__ == "_solve_alone"
        pickler = pickle.Pickler(written := io.BytesIO())
        pickler.fast = True  # equal tasks then give equal bytes
        pickler.dump(task)
        if (key := hashlib.sha256(written.getvalue()).digest()) not in self.outcomes:
            self.outcomes[key] = pickle.dumps(pickle.loads(pickle.dumps(task))())
        return pickle.loads(self.outcomes[key])


def cases():
    """Each part with its name, and the groups of margins that bear on it."""
    for seed in 0, 1:
        part = part_of(with_narrow_notches(seed).face(48, every=12), sweep=True)
        yield f"map {seed}", part, ("screening", "following", "solving")

    slanted = Notch(800, 90, 80, width_um=60, length_um=300, slant_deg=50)
    strut = Specimen(600, 1600, pores_per_mm3=0, notches=(slanted,), seed=3)
    settings = {"voxel_size": "8um", "cutoff": "0.25mm", "top_notches": 0, "profiles": 4}
    for name, more, groups in (
        ("scan", {"sweep": True}, ("undercuts", "following", "solving")),
        ("outlines", {"geometry": "outline"}, ("undercuts",)),
    ):
        part = open_part(Input(render(strut).volume), make_settings(None, settings | more))
        yield name, part, groups

    x, height = rough(21, length=2400, radius=400, noise=0.5).surface_um.T
    back = np.interp(x, *rough(22, length=2400, radius=400, noise=0.5).surface_um.T) - 400
    yield "wall", part_of(profile_face(x, height, back)), ("solving",)
    x = np.arange(0, 1601, 4.0)
    turned = 1000 + 3 * np.cos(2 * np.pi * x / 80) + np.random.default_rng(0).normal(0, 0.1, x.size)
    yield "turned", part_of(profile_face(x, turned)), ("solving",)


def outcome(part, workers, margins):
    """The highest k at each length, the ten highest K_θ, and the number of cracks solved alone."""
    workers.solved = 0
    notches = search(Run(lambda: part, workers), margins).notches
    k = k_matrix(notch.scanned for notch in notches)
    return np.fmax.reduce(k), k[:LISTED, 0], workers.solved


def variants(groups):
    """Each margin of these groups by name, and the margins with it halved or doubled."""
    for group in groups:
        usual = getattr(MARGINS, group)
        for field in fields(usual):
            value = getattr(usual, field.name)
            for changed in type(value)(value / 2), value * 2:
                margins = replace(MARGINS, **{group: replace(usual, **{field.name: changed})})
                yield f"{group}.{field.name}", changed, margins


def main():
    worst = {}
    for case, part, groups in cases():
        workers = Remembering()
        highest, top, solved = outcome(part, workers, MARGINS)
        print(f"{case}: {solved} cracks solved alone", flush=True)
        for name, value, margins in variants(groups):
            new_highest, new_top, new_solved = outcome(part, workers, margins)
            moves = [new_highest / highest - 1, new_top / top - 1]
            moves = [move[np.nanargmax(np.abs(move))] for move in moves]
            if any(moves) or new_solved != solved:
                figures = f"{moves[0]:+.2%}, {moves[1]:+.2%}, {new_solved - solved:+d}"
                print(f"  {name} = {value:.3g}: {figures}", flush=True)
            worst[name] = np.maximum(worst.get(name, 0), np.abs(moves))
    for name, (highest, top) in worst.items():
        print(f"{name}: highest k {highest:.2%}, ten highest K_θ {top:.2%}")


if __name__ == "__main__":
    main()
