import sys

import numpy as np
import pytest

from surfscan.errors import InputError
from surfscan.texture import read_map, read_profile


def test_without_the_extra_the_message_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    (tmp_path / "a.SUR").write_bytes(b"\0")
    with pytest.raises(InputError, match=r"instruments extra.*pip install"):
        read_profile(tmp_path / "a.SUR")


@pytest.mark.slow
def test_an_unknown_format_is_not_supported_rather_than_damaged(tmp_path):
    pytest.importorskip("SurfaceTopography")
    (tmp_path / "a.pcd").write_bytes(bytes(range(200)))
    with pytest.raises(InputError, match="not supported") as refusal:
        read_profile(tmp_path / "a.pcd")
    assert "damaged" not in str(refusal.value).removeprefix(str(tmp_path))


@pytest.mark.parametrize("shape", [(100,), (1, 100), (100, 1), (5, 20)])
def test_x3p_as_another_library_writes_it(tmp_path, shape):
    x3pio = pytest.importorskip("x3pio")
    heights = np.where(np.arange(100) == 50, np.nan, np.arange(100) / 10).reshape(shape)
    x3pio.write(
        tmp_path / "a.x3p", heights * 1e-6, x_scale=2e-6, y_scale=2e-6 if shape[1:] else None
    )
    if shape == (5, 20):
        np.testing.assert_allclose(
            np.sort(read_map(tmp_path / "a.x3p").z_um, None), np.sort(heights, None)
        )
        return
    profile = read_profile(tmp_path / "a.x3p")
    assert profile.step_um == pytest.approx(2)
    np.testing.assert_allclose(np.sort(profile.z_um), np.arange(100) / 10)
    assert "bridged" in profile.warnings[0]
    with pytest.raises(InputError, match="`units=` says mm"):
        read_profile(tmp_path / "a.x3p", units="mm,um")
