"""One relief on a bar, a bore and a flat, through the simulated scanner; and a notch on each face.

    python -m pipelines.validation.scanned_shapes

The specimens are synthetic. Ra is by the robust filter at 0.8 mm, as the mean over the profiles.
The notches are 130 µm deep.
"""

from dataclasses import replace

import numpy as np

from surfscan.model.face import Face
from surfscan.scan import Surface, measure_surface, open_scan
from surfscan.synth import Notch, Scanner, Specimen, render
from surfscan.texture import Profile, measure_roughness

VOXEL_UM, NOTCH_UM = 12.0, 130.0


def relief(x_um: np.ndarray, y_um: np.ndarray) -> np.ndarray:
    """Layers and waviness, which repeat across the load every 1,256 µm: a third of the bar."""
    across = y_um / 200
    layers = 14 * np.sin(x_um / 22 + 1.5 * np.sin(across))
    return layers + 12 * np.sin(x_um / 57 + 2 * across) + 6 * np.sin(x_um / 13 - 3 * across)


BAR = Specimen(
    1200,
    2000,
    voxel_size_um=VOXEL_UM,
    tilt_deg=1.5,
    pores_per_mm3=0,
    relief=relief,
    scanner=Scanner(),
)
SPECIMENS = (
    BAR,
    replace(BAR, shape="tube", diameter_um=2000, bore_um=1200),
    replace(BAR, shape="flat", width_um=2000, turn_deg=25),
)


def scanned(specimen: Specimen) -> Surface:
    return measure_surface(open_scan(render(specimen).volume, voxel_size_um=VOXEL_UM), sweep=True)


def mean_ra_um(x_um: np.ndarray, heights_um: np.ndarray) -> float:
    textures = (measure_roughness(Profile(x_um, z), cutoffs_um=[800]) for z in heights_um)
    return float(np.mean([texture.rows()[0]["Ra_um"] for texture in textures]))


def deepest(face: Face) -> tuple[float, float, float]:
    """The x, y and depth of a face's lowest point."""
    line, sample = np.unravel_index(face.height_um.argmin(), face.height_um.shape)
    depth_um = np.median(face.height_um) - face.height_um.min()
    return face.x_um[sample], face.y_um[line], depth_um


def main() -> None:
    print("shape  face   Ra, µm  over the bar's   notch: x error, y error, depth, µm   warnings")
    reference = None
    for specimen in SPECIMENS:
        names = specimen.face_names
        notches = tuple(
            Notch(500 + 300 * i, 100, NOTCH_UM, 160, 400, face=name, root_radius_um=10)
            for i, name in enumerate(names)
        )
        plain, notched = scanned(specimen), scanned(replace(specimen, notches=notches))
        assert plain.shape == specimen.shape
        for face, cut, notch in zip(plain.faces, notched.faces, notches, strict=True):
            ra_um = mean_ra_um(face.x_um, face.height_um[~face.swept])
            reference = reference or ra_um
            x_um, y_um, depth_um = deepest(cut)
            planted_um = cut.width_um * (notch.angle_deg / 360 if cut.wraps else 0.5)
            print(
                f"{plain.shape:6} {face.name:6} {ra_um:6.2f}  {ra_um / reference:14.3f}"
                f"{x_um - notch.x_um:17.0f}{y_um - planted_um:9.0f}{depth_um:11.0f}"
                f"{len(plain.warnings):11}"
            )


if __name__ == "__main__":
    main()
