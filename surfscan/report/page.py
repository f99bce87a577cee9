"""One input's report: a single HTML file that needs nothing else."""

from collections.abc import Callable
from functools import partial
from operator import call
from pathlib import Path
from typing import Any

from matplotlib import style

from surfscan.arrays import Floats
from surfscan.flags import with_flags
from surfscan.messages import notes_in
from surfscan.report import origins, tables
from surfscan.report.figures.catalogue import page_figures
from surfscan.report.html import embedded, render
from surfscan.report.origins import Site
from surfscan.report.pictures import close_ups
from surfscan.report.pictures.faces import marks_on
from surfscan.report.pictures.picture import Picture
from surfscan.report.pictures.relief import Relief, k_scale, reliefs
from surfscan.report.pictures.solids import patch_view, specimen_view
from surfscan.report.style import PAGE_STYLE
from surfscan.results.model import Result

_WORTH_SHARING = 30  # close-ups; fewer take less time than a worker needs to import matplotlib

# The measurement's notes on F and on K. Its others are shown under "What was measured".
_SECTION_OF_CODE = {
    "cracks-without-f": "shielding",
    "shielding-incomplete": "shielding",
    "closed-cracks": "notches",
    "hidden-roots": "notches",
    "ends-on-flank": "notches",
    "crack-cuts-lip": "notches",
    "mesh-not-deblurred": "notches",
    "blur-beyond-calibration": "notches",
}


def write_report(result: Result, path: Path, share: Callable = map) -> None:
    """Write a result's HTML report. ``share`` is a `map` that may run in other processes."""
    with style.context(PAGE_STYLE):
        charts = {name: embedded(figure) for name, figure in page_figures(result)}
    likeliest, faces = origins.likeliest_origins(result), reliefs(result)
    overview, overview_marks = _overview(result, faces, likeliest)
    views, patches = _close_ups(result, share)
    seen = result.evidence.segmentation
    each_crack = result.cracks[result.cracks["cutoff_um"] == result.shielding[0].cutoff_um]
    page = render(
        "report.html",
        r=result,
        origins=origins,
        tables=tables,
        likeliest=likeliest,
        anchors=_anchors(result),
        notes=notes_by_section(result),
        charts=charts,
        overview=overview,
        overview_marks=overview_marks,
        maps=faces,
        marks_on=marks_on,
        k_scale=k_scale([relief.face for relief in faces]) if faces else None,
        stress_scale=close_ups.STRESS_SCALE,
        views=views,
        patches=patches,
        slice_picture=seen and close_ups.slice_picture(seen),
        cracks=len(each_crack),
        solved=each_crack[each_crack["solved"] == 1],
    )
    path.write_text(page, encoding="utf-8")


def notes_by_section(result: Result) -> dict[str, list[str]]:
    """Return a result's notes as lists of text, keyed by the report section that shows them.

    A note goes with the stage that made it. Those of the measurement go by their codes.
    """
    of_stages = {
        "pores": result.porosity.notes if result.porosity else (),
        "three_d": result.three_d_notes,
        "fatigue": (*result.assessment_notes, *result.fatigue.notes) if result.fatigue else (),
    }
    stage_of = {note: name for name, notes in of_stages.items() for note in notes}
    sections: dict[str, list[str]] = {n: [] for n in (*of_stages, "shielding", "notches", "input")}
    for note in notes_in(result.messages):
        section = stage_of.get(note) or _SECTION_OF_CODE.get(note.code, "input")
        sections[section].append(with_flags(note))
    return sections


def _anchors(result: Result) -> dict[int, str]:
    """Return a dict from notch rank to an HTML anchor: its close-up, 3D model or table row."""
    return {
        **{rank: f"#row-{rank}" for rank in tables.listed_notches(result)["rank"]},
        **{patch.rank: f"#patch-{patch.rank}" for patch in result.evidence.patches},
        **{view.rank: f"#notch-{view.rank}" for view in result.evidence.views},
    }


def _overview(
    result: Result, faces: list[Relief], likeliest: list[Site]
) -> tuple[Picture, list[tuple[Site, Floats]]]:
    """Return the report's opening `Picture`, and the sites to mark on it with their coordinates.

    It shows the specimen in 3D with the likeliest crack origin, or a profile with its top notches.
    """
    if faces:
        view = specimen_view(faces, next(iter(likeliest), None))
        return view.picture, [(site, view.spot) for site in likeliest[:1]]
    line = result.profiles.iloc[: result.evidence.waviness_um.shape[-1]]
    picture = close_ups.profile_picture(line["x_um"].to_numpy(), line["radius_um"].to_numpy())
    ranks = origins.marked_ranks(result)
    return picture, [(origins.notch_site(result, n), close_ups.root_of(result, n)) for n in ranks]


def _close_ups(result: Result, share: Callable) -> tuple[dict[int, Any], dict[int, Any]]:
    """Return two dicts by notch rank: (section, stress) pictures, and views of the 3D models."""
    views, patches = result.evidence.views, result.evidence.patches
    tasks: list[Callable[[], Any]] = []
    for view in views:
        root = close_ups.root_of(result, view.rank)
        tasks.append(partial(close_ups.close_up, view, root, result.settings.crack_length))
    for patch in patches:
        notch = result.notches.iloc[patch.rank - 1]
        tasks.append(partial(patch_view, patch, (notch["x_um"], notch["y_um"])))
    drawn = iter((share if len(tasks) >= _WORTH_SHARING else map)(call, tasks))
    return {v.rank: next(drawn) for v in views}, {p.rank: next(drawn) for p in patches}
