import shutil
from importlib import metadata
from pathlib import Path

import pytest

import surfscan
from surfscan.results import fingerprint


@pytest.fixture
def software(tmp_path, monkeypatch):
    """``software()`` is the fingerprint of a copy of surfscan in ``tmp_path / "surfscan"``."""
    copy = tmp_path / "surfscan"
    shutil.copytree(fingerprint._PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprint, "_PACKAGE", copy)
    monkeypatch.setattr(fingerprint, "versions", fingerprint.versions.__wrapped__)
    return fingerprint.of_software.__wrapped__


def test_a_change_to_any_module_or_package_is_seen(software, tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "versions", dict)
    package = tmp_path / "surfscan"
    changed = [*package.glob("*.py"), *package.glob("*/__init__.py"), next(package.rglob("*.toml"))]
    seen = {software()}
    for path in changed:
        path.write_bytes(path.read_bytes() + b"#")
        seen.add(software())
    assert len(seen) == len(changed) + 1 > 10


def test_compiled_files_and_the_place_of_the_package_do_not_count(software, tmp_path):
    (tmp_path / "surfscan" / "__pycache__").mkdir()
    (tmp_path / "surfscan" / "__pycache__" / "api.cpython-311.pyc").write_bytes(b"compiled")
    copied = software()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fingerprint, "_PACKAGE", Path(surfscan.__file__).parent)
        assert software() == copied


def test_another_version_of_surfscan_is_seen(software, monkeypatch):
    before = software()
    monkeypatch.setattr(surfscan, "__version__", "99")
    assert software() != before


@pytest.mark.parametrize(
    ("library", "counts"), [("numpy", True), ("gmsh", True), ("trimesh", True), ("pytest", False)]
)
def test_another_version_of_a_library_is_seen(software, monkeypatch, library, counts):
    before, version = software(), metadata.version
    monkeypatch.setattr(metadata, "version", lambda n: "99" if n == library else version(n))
    assert (software() != before) == counts
