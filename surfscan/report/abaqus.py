"""A solved notch as an Abaqus input deck, which CalculiX solves too.

In two dimensions Abaqus evaluates a contour integral only on quadrilaterals, which may be collapsed
at the tip (Abaqus Analysis User's Guide, "Contour integral evaluation"). So the rings of triangles
round the tip are written as eight-node quadrilaterals, and the rest stay six-node triangles. Node
n of the deck is point n − 1 of the field.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from surfscan.arrays import Ints
from surfscan.fracture.solved_field import Field

_MOST_CONTOURS = 5
_PER_LINE = 10  # Abaqus reads at most 16 entries on a line


def write_abaqus(field: Field, path: Path) -> None:
    """Write a notch's 2D model as an Abaqus input deck, in µm and MPa, asking for K at the tip."""
    rings, triangles = quadrilateral_rings(field)
    # CalculiX misreads a node that an element lists twice, so the collapsed side gets two more
    # nodes at the tip. Tied to it, they keep the elastic singularity, 1/√r.
    tip = np.array([field.tip_node, len(field.points_um), len(field.points_um) + 1])
    rings[0][:, [0, 3, 7]] = tip
    lines = [*_mesh(field, np.vstack(rings), triangles, tip), *_step(field, len(rings), tip), ""]
    path.write_text("\n".join(lines), encoding="ascii")


def quadrilateral_rings(field: Field) -> tuple[list[Ints], Ints]:
    """Return a mesh regrouped as (rings of quadrilaterals round the crack tip, other triangles).

    Each ring, innermost first, is an array (n, 8) of node indices: four corners, anticlockwise,
    then the mid-side nodes. As in Abaqus, a ring is all that touches the ring before it. The rings
    end at five, or where triangles no longer pair up.
    """
    left = field.triangles
    at_tip = (left[:, :3] == field.tip_node).any(axis=1)
    tip_first = [_turned(t, list(t).index(field.tip_node)) for t in left[at_tip]]
    rings, left = [np.array(tip_first)[:, [0, 1, 2, 0, 3, 4, 5, 0]]], left[~at_tip]
    while len(rings) < _MOST_CONTOURS:
        touching = np.isin(left[:, :3], rings[-1]).any(axis=1)
        if (ring := _paired(left[touching], field)) is None:
            break
        rings.append(ring)
        left = left[~touching]
    return rings, left


def _paired(triangles: Ints, field: Field) -> Ints | None:
    """Return the node indices (n, 8) of quadrilaterals made by pairing six-node triangles.

    A pair shares its longest side. The result is None if a triangle has no partner.
    """
    halves: dict[int, list[Ints]] = {}
    for triangle in triangles:
        corners = field.points_um[triangle[:3]]
        longest = np.linalg.norm(np.roll(corners, -1, axis=0) - corners, axis=1).argmax()
        halves.setdefault(triangle[3 + longest], []).append(_turned(triangle, longest + 1))
    if not halves or any(len(pair) != 2 for pair in halves.values()):
        return None
    return np.array([[*a[:2], *b[:2], *a[3:5], *b[3:5]] for a, b in halves.values()])


def _turned(triangle: Ints, first: int) -> Ints:
    """Return a six-node triangle's nodes, starting from its corner number ``first``."""
    return np.roll(triangle.reshape(2, 3), -first, axis=1).ravel()


def _mesh(field: Field, quadrilaterals: Ints, triangles: Ints, tip: Ints) -> Iterator[str]:
    """Yield the lines of an Abaqus input deck for its heading, nodes, elements and node sets."""
    K = field.intensity
    yield "*HEADING\nsurfscan: one notch with its crack, at a nominal stress of 1 MPa"
    yield "** Lengths in um and stresses in MPa, so K comes in MPa*sqrt(um)."
    yield f"** surfscan found K_I = {1000 * K.K_I:.5g} and K_II = {1000 * K.K_II:.5g}."
    yield "*NODE, NSET=NALL"
    points_um = np.vstack([field.points_um, field.points_um[[field.tip_node] * 2]])
    for node in np.union1d(quadrilaterals, triangles):
        yield f"{node + 1}, {', '.join(map(_number, points_um[node]))}"
    first = 1
    for kind, elements in (("CPE8", quadrilaterals), ("CPE6", triangles)):
        yield f"*ELEMENT, TYPE={kind}, ELSET=METAL"
        yield from (_row([n, *nodes]) for n, nodes in enumerate(elements + 1, start=first))
        first += len(elements)
    for name, nodes in (
        ("LEFT", field.left_nodes),
        ("RIGHT", field.right_nodes),
        ("AXIS", field.axis_nodes),
        ("TIP", tip),
    ):
        yield f"*NSET, NSET={name}"
        yield from (_row(nodes[i : i + _PER_LINE] + 1) for i in range(0, len(nodes), _PER_LINE))


def _step(field: Field, contours: int, tip: Ints) -> Iterator[str]:
    """Yield the lines of an Abaqus input deck for its material, constraints, loads and output."""
    yield f"*MATERIAL, NAME=METAL\n*ELASTIC\n{_number(field.youngs_modulus_mpa)}, {field.poisson}"
    yield "*SOLID SECTION, ELSET=METAL, MATERIAL=METAL\n1."
    nodes = (field.left_nodes + 1).tolist()
    yield "*EQUATION"
    for direction in (1, 2):
        yield from _tied((tip + 1).tolist(), direction)
    # Under a wall or in bending, the ends are free to turn.
    if field.model == "whole" and not len(field.back_nodes):
        yield from _tied(nodes, 1)
    yield "*BOUNDARY\nAXIS, 2, 2\nRIGHT, 1, 1\n*STEP\n*STATIC\n*CLOAD"
    forces = zip(nodes, field.left_forces_mpa_um, strict=True)
    yield from (f"{node}, 1, {_number(force)}" for node, force in forces)
    forces = zip((field.back_nodes + 1).tolist(), field.back_forces_mpa_um, strict=True)
    yield from (f"{node}, 2, {_number(force)}" for node, force in forces)
    yield "*NODE PRINT, NSET=NALL\nU\n*NODE FILE\nU\n*EL FILE\nS"
    yield "** CalculiX has no contour integral: it skips the next two lines, with a warning."
    yield f"*CONTOUR INTEGRAL, CONTOURS={contours}, TYPE=K FACTORS, CRACK NAME=ROOT\nTIP, 0., -1."
    yield "*END STEP"


def _tied(nodes: list[int], direction: int) -> Iterator[str]:
    """Return the text of Abaqus equations that tie nodes together in direction 1 (x) or 2 (r)."""
    return (f"2\n{node}, {direction}, 1., {nodes[0]}, {direction}, -1." for node in nodes[1:])


def _number(value: float) -> str:
    """Return a number as text of at most 20 characters, which is all that CalculiX reads."""
    return f"{value:.12e}"


def _row(numbers: Iterable[int]) -> str:
    """Return whole numbers as one comma-separated line of text."""
    return ", ".join(map(str, numbers))
