import json

import numpy as np
import pytest


@pytest.fixture
def flat(tmp_path):
    path = tmp_path / "flat.csv"
    path.write_text("x_mm,z_um\n" + "".join(f"{x / 100},7\n" for x in range(501)))
    return path


def test_edge_cracks_in_the_order_asked(cli, flat):
    run = cli("sif", flat, "--at", "4mm", "--at", "1204um", "--thickness", "3mm", "--json")
    rows = json.loads(run.out)
    assert [row["x_um"] for row in rows] == pytest.approx([4000, 1200])
    for row in rows:
        assert row["K_theta"] == pytest.approx(1.1215 * np.sqrt(np.pi * 5e-6), rel=0.005)
        assert abs(row["theta_deg"]) < 0.5


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--at", "6mm"), "beyond an end"),
        (("--at", "2"), "no unit"),
        (("--at", "2mm", "--crack-length", "4mm"), "crack"),
    ],
)
def test_refusals(cli, flat, flags, cause):
    run = cli("sif", flat, "--thickness", "3mm", *flags)
    assert run.status == 2
    assert cause in run.err
