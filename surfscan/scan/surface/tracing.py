"""Tracing lines, in sections that are extended until they hold the whole surface."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np

from surfscan.arrays import Bools, Floats
from surfscan.errors import InputError
from surfscan.model.face import Section
from surfscan.progress import Progress
from surfscan.scan.surface.geometry import FaceGeometry
from surfscan.scan.surface.sampling import (
    Lines,
    SectionStore,
    Watcher,
    make_stores,
    sample_sections,
)
from surfscan.scan.surface.section import Regions, crossing_above, divide
from surfscan.scan.surface.volume import Volume
from surfscan.scan.threads import in_threads
from surfscan.units import format_length

PORE_DEPTH_UM = 200.0
"""A section holds the whole of every pore that comes this near the surface."""

_CLEARANCE = 3  # samples between the surface and the section's edge, for a threshold that is moved


@dataclass(frozen=True, eq=False)
class Trace:
    """A line's heights, the lowest outside air under each, and a function giving its section.

    A swept line has no section.
    """

    height_um: Floats
    floor_um: Floats
    loose_particles: int
    section: Callable[[], Section] | None


class _Overflow(NamedTuple):
    """Which way a section must be extended."""

    down: bool
    up: bool


def section_heights(
    volume: Volume, lowest_um: float, highest_um: float, swept: bool, *, deep: bool = False
) -> tuple[float, float]:
    """Return the lowest and highest height in µm to sample: the surface's range, plus margins."""
    depth_um = max(0 if swept else 1.5 * PORE_DEPTH_UM, 16 * volume.height_step_um)
    return lowest_um - depth_um * (2 if deep else 1), highest_um + 10 * volume.height_step_um


def trace_lines(
    volume: Volume,
    groups: Sequence[Lines],
    jobs: int,
    progress: Progress,
    watcher: Watcher | None = None,
) -> list[list[Trace]]:
    """Return a list for each group of lines, with each line's `Trace`: its surface heights.

    One pass over the slices is the rule. Where a notch or a spike leaves the heights that were
    sampled, the slices are read again for the lines that cross it. ``watcher`` sees the slices of
    the first pass.
    """
    traces: list[dict[int, Trace]] = [{} for _ in groups]
    pending = [(g, lines, np.arange(len(lines.y_um))) for g, lines in enumerate(groups)]
    stage = "Reading slices"
    while pending := [item for item in pending if len(item[2])]:
        stores = make_stores(volume, [lines for _, lines, _ in pending])
        sample_sections(volume, stores, jobs, progress, stage, watcher)
        each = [(store, line) for store in stores for line in range(len(store.lines.y_um))]
        results = iter(
            in_threads(partial(_trace, volume), each, jobs, progress, "Tracing profiles")
        )
        for at, (group, lines, numbers) in enumerate(pending):
            own = [next(results) for _ in numbers]
            traces[group] |= {
                i: r for i, r in zip(numbers.tolist(), own, strict=True) if isinstance(r, Trace)
            }
            again, extended = _extended(lines, own)
            pending[at] = group, extended, numbers[again]
        stage, watcher = "Reading slices again for deep features", None
    return [[found[i] for i in sorted(found)] for found in traces]


def _extended(lines: Lines, results: list[Trace | _Overflow]) -> tuple[Bools, Lines]:
    """Return a mask of the lines to trace again, and those `Lines` with a wider height range."""
    again = np.array([isinstance(result, _Overflow) for result in results])
    again |= lines.one_grid and again.any()
    overflows = [result for result in results if isinstance(result, _Overflow)]
    low, high = lines.heights_um
    down, up = any(o.down for o in overflows), any(o.up for o in overflows)
    heights_um = low - 1.5 * (high - low) * down, high + (high - low) * up
    return again, replace(lines, y_um=lines.y_um[again], heights_um=heights_um)


def _trace(volume: Volume, which: tuple[SectionStore, int]) -> Trace | _Overflow:
    """Return a line's surface heights as a `Trace`; an `_Overflow` if its section is too small.

    That says whether the section must be extended down, up or both.
    """
    (store, line), threshold = which, volume.levels.threshold
    section = store.section(line)
    regions = divide(section, threshold)
    at_back = section.r_um[0] == 0
    if at_back and regions.outside[:, 0].any():
        (held,) = np.nonzero(~regions.outside[:, 0])
        gap = held[0] - 1 if len(held) and held[0] else regions.outside[:, 0].argmax()
        _refuse(volume, section.x_um[gap], *_cut_through(store.lines.face))
    if store.ends_at_axis and regions.body[:, -1].any():
        x_um = section.x_um[regions.body[:, -1].argmax()]
        _refuse(volume, x_um, "Metal reaches the tube's axis", "the bore is blocked or ends there")
    overflow = _Overflow(
        down=not at_back and _needs_depth(section, regions, store.lines.swept),
        up=not store.ends_at_axis and bool(regions.body[:, -_CLEARANCE:].any()),
    )
    if any(overflow):
        return overflow
    top, lowest = regions.top, regions.lowest_air
    height_um = crossing_above(section, np.arange(len(top)), top, threshold)
    floor_um, under = height_um.copy(), np.flatnonzero(lowest < top)
    if len(under):
        floor_um[under] = crossing_above(section, under, lowest[under] - 1, threshold)
    kept = None if store.lines.swept else partial(store.section, line)
    return Trace(height_um, floor_um, regions.loose_particles, kept)


def _cut_through(face: FaceGeometry) -> tuple[str, str]:
    """Return two phrases for an error: that air cuts through the specimen, and the likely cause."""
    cause = "the specimen is cut through or ends there, or a slice is blank"
    if face.back_radius_um:
        return "Air passes through the tube's wall", cause
    return f"Air reaches the specimen's {'axis' if face.wraps else 'mid-plane'}", cause


def _refuse(volume: Volume, x_um: float, seen: str, cause: str) -> NoReturn:
    """Raise an `InputError` that names a fault, its cause, and the x and slice where it lies."""
    index = round(x_um * volume.axis.direction[0] / volume.scan.voxel_size_um[0])
    raise InputError(
        f"{seen} at x = {format_length(x_um)}, near slice {index + 1} of {volume.scan.shape[0]}: "
        f"{cause}. Give a `range_um=` on one side of it."
    )


def _needs_depth(section: Section, regions: Regions, swept: bool) -> bool:
    """Return whether the section's lower edge cuts a notch, or a pore that is near the surface."""
    if regions.outside[:, :_CLEARANCE].any():
        return True
    if swept:
        return False
    surface_um = section.r_um[regions.top]
    if surface_um.min() - section.r_um[0] < PORE_DEPTH_UM:
        return True
    if not regions.voids[:, 0].any():
        return False
    i, j = np.nonzero(np.isin(regions.voids, np.setdiff1d(regions.voids[:, 0], [0]), kind="table"))
    return bool((surface_um[i] - section.r_um[j] < PORE_DEPTH_UM).any())
