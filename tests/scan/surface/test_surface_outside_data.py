import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from surfscan import synth
from surfscan.scan import open_scan
from surfscan.scan.surface.measure import measure_surface

pytestmark = pytest.mark.outside_data


@pytest.mark.parametrize("kind", ["binary", "grayscale"])
def test_a_machined_cylinder_has_the_radius_of_its_masks_area(outside_data, kind):
    folder = outside_data / "scans" / "sandia"
    mask = open_scan(folder / "cylinder_machined_binary", voxel_size_um=14.008)
    area = np.mean([ndimage.binary_fill_holes(mask.read(i)).sum() for i in range(21)])
    scan = open_scan(folder / f"cylinder_machined_{kind}", voxel_size_um=14.008)
    surface = measure_surface(scan)
    assert surface.radius_um.mean() == pytest.approx(14.008 * np.sqrt(area / np.pi), abs=2)
    assert surface.levels.is_mask == (kind == "binary")


def test_the_outline_of_a_real_slice_follows_its_steepest_edge(outside_data):
    with Image.open(outside_data / "scans" / "pointextract" / "sample.png") as picture:
        image = np.array(picture.convert("L"))
    surface = measure_surface(open_scan(np.stack([image] * 4), voxel_size_um=1.0), profiles=72)
    r = np.arange(270, 310, 0.05)
    rays = surface.axis.cartesian(np.array(0.0), surface.angle_deg[:, None], r)
    slope = ndimage.gaussian_gradient_magnitude(image.astype(float), 1)
    steepest = r[ndimage.map_coordinates(slope, [rays[..., 1], rays[..., 2]]).argmax(axis=1)]
    assert np.sqrt(np.mean((surface.radius_um[:, 0] - steepest) ** 2)) < 0.3


def test_the_real_bar_keeps_its_radius_and_tilt(outside_data):
    bar = np.load(outside_data / "lpbf_bar" / "radius_map_from_figure.npz")
    specimen = synth.Specimen.from_radius_map(
        bar["r_um"], bar["z_um"], bar["theta_rad"], voxel_size_um=40.0
    )
    scan = synth.render(specimen)
    surface = measure_surface(open_scan(scan.volume, voxel_size_um=40.0), profiles=12)
    assert surface.axis.tilt_deg == pytest.approx(0.66, abs=0.05)
    assert surface.nominal_radius_um == pytest.approx(1190, abs=5)
    assert surface.x_um[-1] - surface.x_um[0] > 9500
