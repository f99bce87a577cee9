"""Seeded outlines made to trouble a mesher, for the tests and the validation scripts."""

import numpy as np
import shapely
from shapely import affinity

from pipelines.cases.surfaces import rough
from surfscan.fracture.outline import Outline
from surfscan.fracture.roots import find_roots
from surfscan.fracture.screening import rate_roots

LENGTH = 800.0


def harsh_outline(seed, length=LENGTH):
    """Rough metal with wedges down to 2°, gaps and ligaments down to 0.05 µm, and overhangs.

    Its pores lie anywhere from crossing the surface, through touching it, to well below it.
    """
    rng = np.random.default_rng(seed)
    base = rough(seed, length=length, radius=rng.choice([400, 2750]), ra=rng.uniform(5, 20))
    metal = base.polygon()

    def small(low, high):
        """Log-uniform, and at the lower limit one time in four."""
        return low if rng.random() < 0.25 else np.exp(rng.uniform(np.log(low), np.log(high)))

    def place(shape, lean):
        x = rng.uniform(150, length - 150)
        turned = affinity.rotate(shape, rng.uniform(-lean, lean), origin=(0, 0))
        return affinity.translate(turned, x, np.interp(x, *base.surface_um.T))

    for _ in range(rng.integers(1, 4)):  # particles that overhang, or rest on the surface
        radius = rng.uniform(8, 30)
        metal |= place(shapely.Point(0, radius * rng.uniform(0.5, 1)).buffer(radius, 6), 40)
    for _ in range(rng.integers(2, 5)):  # wedges
        depth = rng.uniform(5, 90)
        half = (depth + 50) * np.tan(np.radians(small(2, 40)) / 2)
        metal -= place(shapely.Polygon([(0, -depth), (half, 50), (-half, 50)]), 75)
    for _ in range(rng.integers(1, 4)):  # gaps with parallel walls, and thin fins between two
        gap, depth = small(0.05, 3), rng.uniform(5, 80)
        slot = shapely.box(0, -depth, gap, 50)
        if rng.random() < 0.4:
            slot |= affinity.translate(slot, gap + small(0.05, 3), rng.uniform(-3, 3))
        metal -= place(slot, 80)
    body = max(shapely.get_parts(metal), key=lambda piece: piece.area)

    pores = [np.array(ring.coords) for ring in body.interiors]
    for _ in range(rng.integers(2, 6)):
        radius = rng.uniform(3, 35)
        pore = affinity.scale(shapely.Point(0, 0).buffer(radius, 5), 1, rng.uniform(0.15, 1))
        pore = affinity.translate(place(pore, 90), 0, -3 * radius)
        shift = np.diff(shapely.shortest_line(pore, body.exterior).coords, axis=0)[0]
        if apart := np.hypot(*shift):
            ligament = rng.choice([0, small(0.05, 10), small(0.05, 10), -rng.uniform(0, 2)])
            pore = affinity.translate(pore, *(shift * (1 - ligament / apart)))
        pores.append(np.array(pore.exterior.coords))

    shell = np.array(shapely.orient_polygons(body, exterior_cw=True).exterior.coords)[:-1]
    shell = np.roll(shell, -np.flatnonzero((shell == 0).all(axis=1))[0], axis=0)
    return Outline(shell[1:-1], tuple(pores))


def rate_harsh(seed, length=LENGTH):
    """Find and rate every root of one harsh outline, solving its three deepest at least."""
    outline, roots = find_roots(harsh_outline(seed, length), 5.0)
    deepest = np.argsort(np.argsort(roots[:, 1])) < 3
    return outline, roots, rate_roots(outline, roots, must_solve=deepest, groups=roots[:, 0] // 400)
