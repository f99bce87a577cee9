import os
import pickle

import numpy as np
import pytest
from PIL import Image

from surfscan.io.finding import find_scan, find_scans
from surfscan.io.scans import open_scan
from tests.scan.containers import write_txm
from tests.scan.saved import (
    assert_reads,
    assert_refused,
    cut,
    link,
    noise,
    pca,
    pcr,
    skyscan,
    vgi,
    write_slices,
    write_stack,
    write_text,
    xtekct,
)

PROJECTIONS = noise(shape=(20, 5, 6), seed=5)


def picture(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (5, 4), "red").save(path)


def found(root):
    return [scan.path.relative_to(root).as_posix() for scan in find_scans(root)]


def assert_one_scan(folder, volume=None):
    assert find_scans(folder) == [find_scan(folder)]
    assert found(folder) == ["."]
    scan = assert_reads(folder, noise() if volume is None else volume, voxel_size_um=None)
    assert (scan.name, scan.voxel_size_um) == (folder.name, (8, 8, 8))
    assert find_scan(folder).files == scan.files
    return scan


def test_clutter_is_passed_over(tmp_path):
    slices = write_slices(tmp_path, noise("uint8"), "bar_rec{:08d}.bmp", start=455)
    log = write_text(tmp_path / "bar_rec.log", skyscan())
    for name in ("Thumbs.db", "._bar_rec00000455.bmp", "._bar_rec.log", "run.log", "README"):
        (tmp_path / name).write_bytes(b"\0\5\26\7")
    for name in ("bar_rec_spr.bmp", "bar_rec_pp1.bmp", "bar_rec_pp2.bmp", "photo.png"):
        picture(tmp_path / name)
    (tmp_path / "empty").mkdir()
    assert not assert_one_scan(tmp_path, noise("uint8")).warnings
    assert find_scan(tmp_path).files == (*slices, log)


@pytest.mark.parametrize("name", ["rec", "Recon_2", "bar_Rec", "slices", "export/rec"])
@pytest.mark.parametrize("sidecar_inside", [True, False])
def test_slices_in_a_subfolder(tmp_path, name, sidecar_inside):
    outer = tmp_path / "bar"
    write_slices(outer / name, noise())
    write_text((outer / name if sidecar_inside else outer) / "bar_rec.log", skyscan())
    if "/" in name and sidecar_inside:
        assert found(outer) == ["export"]
    else:
        assert_one_scan(outer)
    if "/" not in name:
        assert open_scan(outer / name).voxel_size_um == (8, 8, 8)


@pytest.mark.parametrize("slices_in", [".", "bar_Rec"])
@pytest.mark.parametrize("projections_in", [".", "proj"])
def test_skyscan_folder(tmp_path, slices_in, projections_in):
    write_slices(tmp_path / projections_in, PROJECTIONS, "bar_{:04d}.tif")
    write_text(tmp_path / projections_in / "bar_.log", skyscan().partition("[Reconstruction]")[0])
    picture(tmp_path / projections_in / "bar_arc.tif")
    write_slices(tmp_path / slices_in, noise(), "bar_rec{:04d}.tif")
    write_text(tmp_path / slices_in / "bar_rec.log", skyscan())
    assert not assert_one_scan(tmp_path).warnings


@pytest.mark.parametrize("images", [19, 1500])
@pytest.mark.parametrize("with_vgi", [True, False])
def test_phoenix_folder(tmp_path, images, with_vgi):
    write_slices(tmp_path, PROJECTIONS, "bar{:05d}.tif", start=1)
    write_text(tmp_path / "bar.pca", pca("0.004", images))
    write_text(tmp_path / "bar.pcr", pcr())
    if with_vgi:
        write_text(tmp_path / "bar.vgi", vgi())
    noise().tofile(tmp_path / "bar.vol")
    assert tmp_path / "bar.vol" in assert_one_scan(tmp_path).files


def test_nikon_folder(tmp_path):
    write_slices(tmp_path, PROJECTIONS, "bar_{:04d}.tif", start=1)
    write_text(tmp_path / "bar.xtekct", xtekct("0.004"))
    write_text(tmp_path / "bar_01" / "bar.vgi", vgi())
    noise().tofile(tmp_path / "bar_01" / "bar.vol")
    picture(tmp_path / "CentreSlice" / "bar.tif")
    assert_one_scan(tmp_path)


@pytest.mark.parametrize(
    ("name", "sidecar", "text"),
    [
        ("bar_{:04d}.tif", "bar_.log", skyscan()),
        ("bar{:05d}.tif", "bar.pca", pca()),
        ("bar_{:04d}.tif", "bar.xtekct", xtekct()),
    ],
    ids=["SkyScan", "Phoenix", "Nikon"],
)
def test_projections_alone_are_refused(tmp_path, name, sidecar, text):
    write_slices(tmp_path, PROJECTIONS, name)
    write_text(tmp_path / sidecar, text)
    assert found(tmp_path) == ["."]
    assert_refused(tmp_path, "projections", sidecar)


def test_slices_named_after_their_sidecar_are_not_projections(tmp_path):
    write_slices(tmp_path, noise(), "bar{:05d}.tif")
    write_text(tmp_path / "bar.pca", pca(images=1500))
    assert_one_scan(tmp_path)


@pytest.mark.parametrize(
    ("projections", "slices"),
    [("proj_{}.tif", "a{}.tif"), ("a{}.tif", "a_rec{}.tif"), ("a{}.tif", "rec/a{}.tif")],
)
def test_projections_known_by_name_alone(tmp_path, projections, slices):
    (tmp_path / "rec").mkdir()
    write_slices(tmp_path, PROJECTIONS, projections)
    write_slices(tmp_path, noise(), slices)
    assert "passed over" in assert_reads(tmp_path, noise()).warnings[0]


@pytest.mark.parametrize("names", [("a{}.tif", "b{}.tif"), ("bar1_{}.tif", "bar2_{}.tif")])
def test_two_series_are_refused(tmp_path, names):
    for name in names:
        write_slices(tmp_path, noise(), name)
    assert_refused(tmp_path, "several series", *(name.format(0) for name in names))


def test_numbered_stacks_and_volumes_are_a_batch(tmp_path):
    for number in (1, 2, 10):
        write_stack(tmp_path / f"bar{number}.tif", noise(seed=number))
        write_text(tmp_path / f"bar{number}.pca", pca(number / 1000))
    cut(tmp_path / "bar2.tif", 0.01)
    np.save(tmp_path / "c.npy", noise())
    noise().tofile(tmp_path / "d.vol")
    write_text(tmp_path / "d.vgi", vgi(name="d.vol"))
    write_text(tmp_path / "e.vgi", vgi(name="e.vol"))
    assert found(tmp_path) == ["bar1.tif", "bar2.tif", "bar10.tif", "c.npy", "d.vgi", "e.vgi"]
    scan = assert_reads(tmp_path / "bar10.tif", noise(seed=10), voxel_size_um=None)
    assert (scan.name, scan.voxel_size_um) == ("bar10", (10, 10, 10))
    assert_refused(tmp_path / "c.npy", "unknown", voxel_size_um=None)
    assert_refused(tmp_path, "6 scans")


def test_batch_of_folders(tmp_path):
    for name in ("bar10", "bar2", "build/a/rec", "build/b_rec", "build/c_rec", ".trash/bar"):
        write_slices(tmp_path / name, noise()[:3])
    write_stack(tmp_path / "bar3" / "volume.tif", noise())
    (tmp_path / "empty").mkdir()
    write_text(tmp_path / "lost" / "scan.toml", 'voxel_size = "8um"')
    write_text(tmp_path / "notes" / "run.log", "started")
    for name in ("fig1.png", "fig2.png", "overview.tif", "notes/plate.png"):
        picture(tmp_path / name)
    assert found(tmp_path) == [
        *("bar2", "bar3", "bar10", "build/a", "build/b_rec", "build/c_rec", "empty", "lost")
    ]
    assert_refused(tmp_path / "empty", "empty")
    assert_refused(tmp_path / "lost", "lost", "only scan.toml")
    assert find_scan(tmp_path / "lost").files == (tmp_path / "lost" / "scan.toml",)


def test_sidecars_of_a_batch_do_not_leak_between_scans(tmp_path):
    for name in ("a_rec", "b_rec"):
        write_slices(tmp_path / name, noise())
    write_text(tmp_path / "a.pca", pca())
    assert open_scan(tmp_path / "a_rec").voxel_size_um == (8, 8, 8)
    assert_refused(tmp_path / "b_rec", "unknown", voxel_size_um=None)
    for name in ("c.tif", "tiff/d.tif", "tiff/e.tif"):
        write_stack(tmp_path / name, noise())
    for name in ("c.tif", "tiff/d.tif"):
        assert_refused(tmp_path / name, "unknown", voxel_size_um=None)


@pytest.mark.parametrize("name", ["arc_bar_{}.tif", "flat_{}.tif", "preview_bar_{}.tif"])
def test_slices_with_a_misleading_name_beside_two_figures(tmp_path, name):
    write_slices(tmp_path, noise(), name)
    picture(tmp_path / "fig1.png")
    picture(tmp_path / "fig2.png")
    assert_reads(tmp_path, noise())


def test_scans_that_cannot_be_read_are_listed_under_their_own_name(tmp_path):
    write_slices(tmp_path / "good", noise())
    for name in ("a{}.tif", "b{}.tif"):
        write_slices(tmp_path / "mixed" / "rec", noise(), name)
    for number in range(101):
        write_text(tmp_path / "lossy" / f"s{number}.jpg", "")
    assert found(tmp_path) == ["good", "lossy", "mixed"]
    assert_refused(tmp_path / "lossy", "s0.jpg is empty")
    assert_refused(tmp_path / "mixed", "several series")


def test_specimen_named_raw_stays_in_its_batch(tmp_path):
    for name in ("raw", "machined"):
        write_slices(tmp_path / name, noise())
    assert found(tmp_path) == ["machined", "raw"]


def test_own_output_is_skipped(tmp_path):
    write_slices(tmp_path / "a", noise())
    write_slices(tmp_path / "b", noise())
    for name in ("out/summary.csv", "out/index.html", "old/a/result.json", "b/result.json"):
        write_text(tmp_path / name, "")
    for name in ("out/a/height.tif", "old/a/height.tif"):
        picture(tmp_path / name)
    assert found(tmp_path) == ["a", "b"]


def test_links_are_followed_once(tmp_path):
    for name in ("batch/b", "elsewhere", "sibling"):
        write_slices(tmp_path / name, noise())
    root = tmp_path / "batch"
    links = {"a": root / "b", "b/up": root, "above": tmp_path, "c": tmp_path / "elsewhere"}
    links |= {"d": tmp_path / "elsewhere", "loop": root / "loop", "c/back": root}
    for name, target in links.items():
        link(root / name, target)
    assert found(root) == ["b", "c"]


def test_nothing_to_find(tmp_path):
    assert find_scans(tmp_path) == find_scans(tmp_path / "absent") == []
    assert_refused(tmp_path, "empty")
    assert_refused(tmp_path / "absent", "does not exist")
    profile = write_text(tmp_path / "profile.csv", "x_um,z_um\n")
    (tmp_path / "sub").mkdir()
    assert find_scans(tmp_path) == find_scans(profile) == []
    assert_refused(profile, "not a scan", ".tif")


def test_a_found_scan_pickles_and_opens_without_another_search(tmp_path, monkeypatch):
    write_slices(tmp_path / "a" / "rec", noise())
    write_text(tmp_path / "a" / "a.pcr", pcr())
    (tmp_path / "b").mkdir()
    good, empty = pickle.loads(pickle.dumps(find_scans(tmp_path)))
    monkeypatch.delattr(os, "scandir")
    monkeypatch.delattr(os, "listdir")
    assert assert_reads(good, noise(), voxel_size_um=None).name == "a"
    assert_refused(empty, "b is empty")
    monkeypatch.undo()


def test_relative_paths(tmp_path, monkeypatch):
    write_slices(tmp_path / "bar" / "rec", noise())
    write_text(tmp_path / "bar" / "scan.toml", 'voxel_size = "8um"')
    monkeypatch.chdir(tmp_path / "bar")
    assert open_scan(".").name == "bar"
    monkeypatch.chdir("rec")
    assert open_scan("..").name == "bar"
    assert open_scan(".").voxel_size_um == (8, 8, 8)


def test_all_that_may_be_a_scan_is_listed(tmp_path, hdf5_in_process):
    names = ["a.h5", "b.nii.gz", "c.txm", "d.stl", "e.ply", "f.rek", "g.txrm", "h.obj"]
    for name in names:
        write_text(tmp_path / name, "data")
    assert found(tmp_path) == names
    for name in names[5:]:
        assert_refused(tmp_path / name, name, "not supported")


def test_files_that_accompany_a_scan_are_no_scans(tmp_path):
    write_txm(tmp_path / "bar_recon.txm", noise())
    for name in ("bar.txrm", "bar_Drift.txrm", "bar.vgl"):
        write_text(tmp_path / name, "")
    assert not assert_one_scan(tmp_path).warnings
    write_slices(tmp_path / "b" / "rec", noise())
    write_text(tmp_path / "b" / "surface.stl", "")
    assert "passed over surface.stl" in assert_reads(tmp_path / "b", noise()).warnings[0]
    (tmp_path / "b" / "rec").rename(tmp_path / "b" / "tiff")
    assert found(tmp_path / "b") == ["surface.stl", "tiff"]


def test_height_maps_are_not_claimed(tmp_path):
    write_slices(tmp_path / "few", noise("float32")[:3], "site{}.tif")
    write_slices(tmp_path / "many", noise("float32"), "map_{}.tif")
    write_stack(tmp_path / "one" / "a.tif", noise("float32")[0])
    np.save(tmp_path / "b.npy", noise("float32")[0])
    write_stack(tmp_path / "bar.tif", noise())
    write_slices(tmp_path / "rod", noise("float32"))
    assert found(tmp_path) == ["bar.tif", "rod"]
    assert find_scans(tmp_path / "b.npy") == find_scans(tmp_path / "one" / "a.tif") == []


def test_photographs_and_jpeg_copies_are_not_the_scan(tmp_path):
    write_slices(tmp_path / "a", noise()[:9])
    write_slices(tmp_path / "a", noise("uint8"), "slice{}.jpg")
    write_slices(tmp_path / "b", noise("uint8"), "s{}.jpg")
    for number in range(9):
        picture(tmp_path / f"IMG_{number}.jpg")
        picture(tmp_path / "photos" / f"IMG_{number}.jpg")
    assert found(tmp_path) == ["a", "b"]
    assert_reads(tmp_path / "a", noise()[:9])
