"""The roughness of a scan, a height map or a profile, without the rest of a rating."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from surfscan.analysis.inputs import Input, Source, as_input, unused_note
from surfscan.analysis.part import choose_cutoffs, open_part, with_fitting_cutoffs
from surfscan.declarations import ROUGHNESS
from surfscan.errors import InputError, carrying_warnings
from surfscan.flags import setting_of
from surfscan.messages import Message, notes_in, warnings_in
from surfscan.model.face import Face, Window
from surfscan.model.height_map import MAX_MAP_POINTS
from surfscan.progress import Progress, silent
from surfscan.results.tables import make_table
from surfscan.settings import Settings, make_settings
from surfscan.texture import HeightMap, Profile, measure_areal, measure_roughness
from surfscan.texture.areal import areal_cutoff_fits
from surfscan.texture.parameters import cutoff_from_ra, cutoff_from_rsm

_OF_LINES = ("profiles", "load_direction", "standard", "elements", "sections")


class _WithMessages:
    """A result whose ``messages`` can also be read as warnings and notes."""

    messages: tuple[Message, ...]

    @property
    def warnings(self) -> tuple[Message, ...]:
        """The messages that the user should act on."""
        return warnings_in(self.messages)

    @property
    def notes(self) -> tuple[Message, ...]:
        """The messages that only inform the user, as against the warnings."""
        return notes_in(self.messages)


@dataclass(frozen=True, eq=False)
class Roughness(_WithMessages):
    """The roughness parameters of an input's profiles.

    ``table`` has the rows of ``roughness.csv``; a lone profile stands at an angle of 0°.
    The suggested cut-offs, µm, are ISO 4288's for the mean Ra and RSm at the longest cut-off.
    ``evaluated_um`` gives the start and the end of the evaluation length at each cut-off.
    """

    table: pd.DataFrame
    suggested_cutoff_from_ra_um: float
    suggested_cutoff_from_rsm_um: float
    messages: tuple[Message, ...]
    evaluated_um: dict[float, tuple[float, float]] = field(default_factory=dict)

    @property
    def whole(self) -> pd.DataFrame:
        """The roughness table's rows for the whole evaluation length, without single sections.

        It is a DataFrame with a row for each profile and cut-off.
        """
        return self.table[self.table["section"] == 0].reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class ArealRoughness(_WithMessages):
    """The areal parameters of an input: a row for each face and cut-off, with the area's bounds."""

    table: pd.DataFrame
    messages: tuple[Message, ...]


def roughness(
    source: Input | Source,
    *,
    short_cutoff_um: float | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> Roughness:
    """Return a `Roughness`, whose table holds Ra, Rz and the like for each profile and cut-off.

    The input is one profile, or a scan or a map from which profiles are taken along the load. The
    ``keywords`` are those of `surfscan.rate` that read an input, find its surface and filter it.
    ``short_cutoff_um`` is λs; for a scan it is the voxel size unless given.
    """
    given, settings = _input_and_settings(source, keywords)
    part = open_part(given, settings, progress=progress, purpose="roughness")
    part = with_fitting_cutoffs(part)
    messages = [*given.unused_settings(settings), *part.messages]
    rows, evaluated = [], {}
    for face in part.faces:
        for line in np.flatnonzero(~face.swept):
            with carrying_warnings(warnings_in(messages)):
                texture = measure_roughness(
                    Profile(face.x_um, face.height_um[line]),
                    cutoffs_um=part.settings.cutoff,
                    cutoffs_asked=not settings.cutoff_is_default,
                    filter=part.settings.filter,
                    standard=settings.standard,
                    short_cutoff_um=short_cutoff_um or face.short_cutoff_um,
                    sections=settings.sections,
                    elements=settings.elements,
                )
            place = {"angle_deg": face.angle_deg[line], "face": face.name, "y_um": face.y_um[line]}
            rows += [place | row for row in texture.rows()]
            messages = list(dict.fromkeys((*messages, *texture.messages)))
            for band in texture.bands:
                evaluated[band.cutoff_um] = (float(band.edges_um[0]), float(band.edges_um[-1]))
    table = make_table("roughness", rows)
    whole = table[table["section"] == 0]
    longest = whole[whole["cutoff_um"] == whole["cutoff_um"].max()]
    return Roughness(
        table,
        cutoff_from_ra(longest["Ra_um"].mean()),
        cutoff_from_rsm(longest["RSm_um"].mean()),
        tuple(messages),
        evaluated,
    )


def areal_roughness(
    source: Input | Source,
    *,
    short_cutoff_um: float | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> ArealRoughness:
    """Return an `ArealRoughness`: the ISO 25178 parameters of a map, or of each face of a scan.

    The ``keywords`` are as for `roughness`. On a map, the range runs along increasing column.
    """
    given, settings = _input_and_settings(source, keywords)
    if given.kind == "profile":
        raise InputError(
            f"{given.name} is no height map or scan, so it has no areal parameters. Leave out "
            "`areal=True`."
        )
    unused = [name for name in settings.changed() if name in _OF_LINES]
    settings = settings.with_defaults(unused)
    messages = [unused_note(name, "areal parameters") for name in unused]
    messages += given.unused_settings(settings)
    if given.kind == "map":
        heights, shape = given.read(settings), settings.shape
        assert isinstance(heights, HeightMap)
        surfaces = [("", *_cropped(heights, settings.range), short_cutoff_um)]
    else:
        part = open_part(given, settings, progress=progress, purpose="roughness")
        messages, shape = [*messages, *part.messages], "flat"
        surfaces = [
            (face.name, _unrolled(face), face.x_um[0], short_cutoff_um or face.short_cutoff_um)
            for face in part.faces
        ]
    maps = [heights for _, heights, _, _ in surfaces]
    settings, of_cutoffs = choose_cutoffs(
        settings, lambda cutoff_um: all(areal_cutoff_fits(one, cutoff_um) for one in maps)
    )
    messages += of_cutoffs
    rows = []
    for name, heights, start, short in surfaces:
        with carrying_warnings([*warnings_in(messages), *heights.warnings]):
            texture = measure_areal(
                heights,
                cutoffs_um=settings.cutoff,
                filter=settings.filter,
                short_cutoff_um=short,
                shape=shape,
            )
        for row, (x, y) in zip(texture.rows, texture.evaluated_um, strict=True):
            bounds = {"x_from_um": start + x[0], "x_to_um": start + x[1]}
            rows.append(vars(row) | {"face": name, **bounds, "y_from_um": y[0], "y_to_um": y[1]})
        messages += texture.messages
    return ArealRoughness(pd.DataFrame(rows), tuple(dict.fromkeys(messages)))


def _input_and_settings(
    source: Input | Source, keywords: Mapping[str, Any]
) -> tuple[Input, Settings]:
    """Return the `Input` and the checked `Settings` for a measurement of roughness.

    A keyword that roughness does not take raises TypeError.
    """
    if unknown := [key for key in keywords if setting_of(key) not in ROUGHNESS]:
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    settings = make_settings(None, {**keywords, "sweep": False})
    return as_input(source).under(settings), settings


def _cropped(heights: HeightMap, range_um: tuple[float, float] | None) -> tuple[HeightMap, float]:
    """Return a height map cut to a range of x, and the x in µm of the first column kept."""
    if range_um is None:
        return heights, 0.0
    x = np.arange(heights.z_um.shape[1]) * heights.pixel_size_um[0]
    inside = np.flatnonzero((x >= range_um[0]) & (x <= range_um[1]))
    if len(inside) < 2:
        raise InputError(f"`range_um=` holds no part of the map, which is {x[-1]:.6g} µm long.")
    return replace(heights, z_um=heights.z_um[:, inside[0] : inside[-1] + 1]), float(x[inside[0]])


def _unrolled(face: Face) -> HeightMap:
    """Return a whole face of a scanned specimen, unrolled into a `HeightMap`.

    Its rows are a voxel apart, or further if the map would have too many points.
    """
    assert face.sampler
    x = face.x_um
    lines = min(round(face.width_um / face.sampler.resolution_um), MAX_MAP_POINTS // 4 // len(x))
    spacing = face.width_um / lines
    (patch,) = face.sampler.patches([Window((x[0], x[-1]), tuple(spacing * np.arange(lines)))])
    heights = np.full((lines, len(patch.x_um)), np.nan)
    heights[np.round(patch.y_um / spacing).astype(int)] = patch.height_um
    return HeightMap(heights, ((x[-1] - x[0]) / (len(x) - 1), spacing))
