"""The record that the search keeps of each valley, and the valleys of one line."""

from dataclasses import dataclass

import numpy as np

from surfscan.analysis.search.lines import Line
from surfscan.arrays import Bools, Floats
from surfscan.fracture.cracks import RootPlaces, place_roots
from surfscan.fracture.curves import CURVE_LENGTHS_UM, estimate_curves
from surfscan.fracture.intensity import StressIntensity
from surfscan.fracture.outline import Outline
from surfscan.fracture.roots import find_roots
from surfscan.fracture.valleys import find_valleys, low_ends, nearest_samples, root_radii
from surfscan.texture import Texture

K_THETA = len(CURVE_LENGTHS_UM)
"""The column of ``k`` and ``solved``, after those of the curve, for the settings' own crack."""

VALLEY = np.dtype(
    [
        ("line", np.int32),  # its index among the search's lines
        ("sample", np.int32),
        ("notch", np.int32),  # −1 if it belongs to none
        *((name, float) for name in ("x_um", "height_um", "depth_um", "b_um", "root_radius_um")),
        ("k", float, K_THETA + 1),  # K_θ per MPa at each length; NaN if it was not rated
        ("solved", bool, K_THETA + 1),
        *((name, float) for name in ("K_I", "K_II", "domain_spread", "j_mismatch")),
        ("rough", bool),  # its estimates may be far off
        ("hidden", bool),  # under an undercut, and so no valley of the profile
        ("at_end", bool),  # an end that its line falls towards, or the middle of a level line
        ("chosen", bool),  # by the paper's rule
        ("wanted", bool),  # to be rated
        ("cracked", bool),  # its K_θ is from the settings' own model of its line
    ]
)

Valleys = np.ndarray
"""An array of `VALLEY`."""

_HIDDEN_STEPS = 0.5  # of air under the profile, from which a root counts as hidden
_HIDDEN_DEPTH = 0.5  # of a line's deepest valley: a shallower root could change no ranking
_MISMATCH = 0.05  # between an outline's K and its floor's, from which the floor is a poor model


@dataclass(frozen=True, eq=False)
class Survey:
    """A line's roughness and valleys, with no K yet. ``outline`` is there if it was traced."""

    roughness: list[dict[str, float]]
    waviness_um: dict[float, Floats]
    edges_um: Floats
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    valleys: Valleys
    places: RootPlaces
    outline: Outline | None


def survey(line: Line, searching: bool, cutoff_um: float | None = None) -> Survey:
    """Filter a line and find its valleys, or its outline's roots if it has a section.

    While ``searching`` the whole surface, all of them are wanted, and hidden roots too.
    """
    settings, texture = line.settings, line.texture(None, cutoff_um)
    profile: Floats = np.column_stack([line.x_um, line.height_um])
    outline, hidden = None, profile[:0]
    if line.section:
        outline, roots = find_roots(line.outline(), settings.crack_length)
    else:
        roots = profile[find_valleys(line.height_um)]
        hidden = _hidden_roots(line, texture) if searching else hidden
    ends = profile[low_ends(line.height_um)]
    kinds = np.repeat(np.arange(3), [len(roots), len(hidden), len(ends)])
    roots = np.vstack([roots, hidden, ends])
    order = np.argsort(roots[:, 0], kind="stable")
    roots, kinds = roots[order], kinds[order]
    own = (kinds == 0) & (not line.swept)
    places = place_roots(texture, roots, settings.sections, own)

    valleys = np.zeros(len(roots), VALLEY)
    for name in "k", "K_I", "K_II", "domain_spread", "j_mismatch":
        valleys[name] = np.nan
    valleys["x_um"], valleys["height_um"] = roots.T
    valleys["sample"] = nearest_samples(line.x_um, roots[:, 0])
    valleys["depth_um"], valleys["b_um"] = places.depth_um[:, 0], places.b_um[:, 0]
    span_um = max(1.5 * line.step_um, settings.crack_length)
    valleys["root_radius_um"] = root_radii(
        outline.surface_um if outline else profile, roots, span_um
    )
    valleys["hidden"], valleys["at_end"] = kinds == 1, kinds == 2
    valleys["chosen"] = places.chosen.any(axis=1)
    every = settings.valleys == "all"
    valleys["cracked"] = own & (valleys["chosen"] | every)
    valleys["wanted"] = valleys["chosen"] | every | searching

    # `sections` shortens the roughness table, but Murakami's b is needed wherever a crack lies.
    shown = line.texture(settings.sections) if settings.sections and not line.swept else texture
    waviness = {band.cutoff_um: band.waviness_um.astype(np.float32) for band in shown.bands}
    edges = texture.bands[0].edges_um
    said = shown.warnings, shown.notes
    return Survey(shown.rows(), waviness, edges, *said, valleys, places, outline)


def estimate(line: Line, valleys: Valleys, on_outline: bool = False) -> None:
    """Fill in the wanted valleys' curves, and K_θ where the line's own model has given none.

    Hidden roots, and an outline's, are estimated without the lips of metal over them.
    """
    under = valleys["hidden"] | on_outline
    floor = line.floor_um.copy()
    np.minimum.at(floor, valleys["sample"][under], valleys["height_um"][under])
    lengths = np.append(CURVE_LENGTHS_UM, line.settings.crack_length)
    for height, among in (line.height_um, ~under), (floor, under):
        (rows,) = np.nonzero(among & valleys["wanted"])
        found = estimate_curves(
            line.x_um,
            height,
            valleys["sample"][rows],
            thickness_um=line.thickness_um,
            back_um=line.back_um,
            lengths_um=lengths,
        )
        k, known = found.k, valleys["k"][rows, K_THETA]
        cracked = valleys["cracked"][rows] & ~np.isnan(known)
        valleys["rough"][rows] = found.unreliable | valleys["hidden"][rows]
        if on_outline:
            ratio = np.where(cracked, known / k[:, K_THETA].clip(1e-9), 1)
            off = np.abs(ratio - 1) > _MISMATCH
            # What the floor leaves out, such as a pore, matters less to a longer crack.
            k[off] *= ratio[off, None] ** np.sqrt(lengths[K_THETA] / lengths).clip(max=1)
            valleys["rough"][rows] |= off
        k[cracked, K_THETA] = known[cracked]
        valleys["k"][rows] = k
        for name in "K_I", "K_II":
            valleys[name][rows[~cracked]] = getattr(found, name)[~cracked, K_THETA]


def record(valleys: Valleys, rows: Bools | list[int], results: list[StressIntensity]) -> None:
    """Note the K of the settings' own crack at these valleys."""
    for name in "K_I", "K_II", "domain_spread", "j_mismatch":
        valleys[name][rows] = [getattr(k, name) for k in results]
    valleys["k"][rows, K_THETA] = [k.K_theta for k in results]
    valleys["solved"][rows, K_THETA] = [k.solved for k in results]


def intensities(valleys: Valleys) -> list[StressIntensity]:
    """The K of the settings' own crack at each valley."""
    columns = [valleys["K_I"], valleys["K_II"], valleys["solved"][:, K_THETA]]
    columns += [valleys["domain_spread"], valleys["j_mismatch"]]
    return [StressIntensity(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]


def _hidden_roots(line: Line, texture: Texture) -> Floats:
    """The deep valleys (x, height) of the floor that lie under an undercut."""
    band, floor = texture.bands[0], line.floor_um
    samples = find_valleys(floor)
    covered = (line.height_um - floor)[samples] > _HIDDEN_STEPS * line.step_um
    deep = (band.waviness_um - floor)[samples] > -_HIDDEN_DEPTH * band.roughness_um.min()
    return np.column_stack([line.x_um, floor])[samples[covered & deep]]
