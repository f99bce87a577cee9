"""What the report says, for each kind of input."""

import base64
import html
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from surfscan.messages import note
from surfscan.report import page as report
from surfscan.results.store import load
from surfscan.results.tables import COLUMNS
from surfscan.settings import override

FORMAT_1 = Path(__file__).parents[1] / "results" / "format_1"


def text_of(markup):
    """The words that a reader sees."""
    markup = re.sub(r"<style.*?</style>|<[^>]*>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(markup).split())


@pytest.fixture
def written(tmp_path, monkeypatch):
    """A result's page. Its charts, which take most of the time, are left empty unless asked for."""

    def write(result, charts=False):
        if not charts:
            names = ("shielding", "profile", "kitagawa")
            monkeypatch.setattr(report, "page_figures", lambda _: zip(names, names, strict=True))
            monkeypatch.setattr(report, "embedded", str)
        report.write_report(result, tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


@pytest.mark.parametrize(
    ("kind", "says"),
    [
        (
            "strut",
            ["PASS", "Best estimate, in 3D", "Blur undone", "100 % of the surface", "under 2"],
        ),
        ("tube", ["Tube", "° in the bore", "Ra by face: outer face", "not undone"]),
        ("flat", ["Flat coupon", "mm on face 3", "Face 4", "corner"]),
        ("map", ["INCOMPLETE", "--sweep", "of the mapped area", "were spikes", "was not rated"]),
        ("profile", ["PASS", "of the one line", "--material"]),
        ("format 1", ["PASS", "11 profiles", "did not state its coverage"]),
    ],
)
def test_each_kind_of_result(request, written, kind, says):
    result = (
        load(FORMAT_1)
        if kind == "format 1"
        else request.getfixturevalue("strut")
        if kind == "strut"
        else request.getfixturevalue("shapes")[kind]
    )
    page = written(result, charts=kind == "map")
    text = text_of(page)
    assert [words for words in says if words.casefold() not in text.casefold()] == []
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))
    assert page.count('class="map"') == len(result.evidence.maps) + (kind == "format 1")

    charts = re.findall(r'svg\+xml;base64,([^"]+)', page)
    seen = text.partition("Record")[0] + "".join(
        text_of(base64.b64decode(c).decode()) for c in charts
    )
    names = {name for table in COLUMNS.values() for name in table if "_" in name}
    assert not re.search("|".join([*names, "_θ", r"\b(nan|None)\b"]), seen)

    box = text_of("".join(re.findall(r'id="warnings".*?</div>', page, flags=re.DOTALL)))
    for message in (*result.notes, *result.warnings):
        shown = re.sub("[_`]", "", message)
        assert text.count(shown) == 1
        assert message in result.warnings or shown not in box


def test_a_margin_within_the_range_and_a_remedy_are_named(strut, written):
    limit = strut.fatigue.fatigue_limit_mpa
    check = replace(strut.checks[0], required=1.02 * limit, margin=-0.02, within_range=True)
    text = text_of(written(replace(strut, checks=(check,))))
    assert "a margin of −2 %. The margin lies within the range of uncertainty" in text
    assert "off the surface would meet the required stress" in text


def test_a_pore_can_be_the_origin(strut, written):
    pore = strut.pores.iloc[0]
    place = {name: pore[name] for name in ("x_um", "angle_deg", "y_um")}
    defect = replace(
        strut.fatigue.governing, kind="pore", position="internal", notch_id=None, **place
    )
    text = text_of(written(replace(strut, fatigue=replace(strut.fatigue, governing_3d=defect))))
    assert f"Internal pore at x = {pore['x_um'] / 1000:.2f} mm" in text
    assert "In plane strain, notch 1 sets the limit" in text


def test_a_new_kind_of_defect_is_listed_and_drawn(strut, written):
    defects = strut.defects.assign(kind="inclusion", notch_rank=pd.NA)
    result = replace(strut, defects=defects)
    assert "inclusion" in text_of(written(result))
    labels = result.plot_kitagawa(Figure().add_subplot()).get_legend_handles_labels()[1]
    assert "inclusion" in labels


def test_a_surface_without_notches(shapes, written):
    flat = shapes["flat"]
    maps = tuple(replace(face, K_theta=face.K_theta * float("nan")) for face in flat.evidence.maps)
    evidence = replace(flat.evidence, views=(), curves=None, maps=maps)
    bare = replace(
        flat, notches=flat.notches[:0], cracks=flat.cracks[:0], worst=None, evidence=evidence
    )
    assert "The surface shows no notch" in text_of(written(bare))


def test_notes_lie_beside_what_they_concern(strut):
    notes = (note("cracks-without-f", "Of K."), note("closed-cracks", "Of F."), "A tube's K.")
    result = replace(strut, measurement_notes=notes, three_d_notes=("They keep their K.",))
    sections = report.notes_by_section(result)
    assert [sections[name] for name in ("shielding", "notches", "input")] == [[n] for n in notes]
    assert sections["three_d"] == ["They keep their K."]


def test_the_grey_levels_a_crop_and_a_mask_are_named(strut, written):
    assert "Grey levelslocal, and found to be even" in text_of(written(strut))
    assert "Grey levelsglobal" in text_of(written(load(FORMAT_1)))
    settings = override(strut.settings, {"crop": "10:90,:,5:-5"}).model_copy(
        update={"mask": "<m>.tif"}
    )
    drifting = replace(
        strut, settings=settings, measurement_notes=(note("local-levels", "Drift."),)
    )
    text = text_of(written(drifting))
    assert "The grey levels are local, with their drift removed" in text
    assert "(median of the local ISO50)" in text
    assert "Cropslices 10:90, columns 5:-5Mask<m>.tif" in text
