"""Instruments' own binary files, read through SurfaceTopography, the ``instruments`` extra."""

import importlib
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.errors import InputError
from surfscan.io.file_units import unit_size
from surfscan.io.heights import MAX_MAP_BYTES, HeightsKind, Reading, check_size
from surfscan.io.refusals import check_file, refusing_damage
from surfscan.io.table import TABLE_SUFFIXES, TEXT_SUFFIXES
from surfscan.messages import note

_NAMES = (
    "al3d apx bcr bcrf cur datx ezd frt gwy ibw jpk lext mdt mi mnt nc nid nms oir opd opdx os3d "
    "plu plux poir pro qep sdf spm stp sur tmd tom top vk3 vk4 vk6 vk7 zmg zon"
)
SUFFIXES = tuple(f".{name}" for name in _NAMES.split())
# A smaller binary file under an unknown suffix holds no measurement.
LEAST_BYTES = 1024
# Text maps with a preamble of their own, which SurfaceTopography knows.
_INSTRUMENT_TEXT = re.compile(
    r"Wyko ASCII Data File|File Format ?= ?ASCII|^Unit Data ?=|\\\*File list", re.M
)


def is_instrument_file(path: Path, head: str) -> bool:
    """Return whether a file seems to be in a profilometer's own format, for SurfaceTopography.

    Its suffix, its first lines, or being binary shows that.
    """
    suffix = path.suffix.lower()
    is_binary = "\0" in head.rstrip("\0") and suffix not in (*TABLE_SUFFIXES, ".txt")
    return is_binary or suffix in SUFFIXES or bool(_INSTRUMENT_TEXT.search(head))


def read_instrument_file(path: Path) -> Reading:
    """Return a `Reading` of the profile or height map in an instrument's own file.

    The default channel is read if it holds heights, else the first that does.
    """
    with refusing_damage(path, f"a {path.suffix} file"), warnings.catch_warnings(action="ignore"):
        reader = _open(path)
        heights = [c for c in reader.channels if c.unit is None or unit_size(str(c.unit))]
        if not heights:
            raise InputError(f"{path} holds no heights, only other signals. Export the heights.")
        default = reader.default_channel
        channel = next((c for c in heights if c.index == default.index), heights[0])
        check_size(tuple(channel.nb_grid_pts), path)
        sizes = {} if channel.physical_sizes else {"physical_sizes": channel.nb_grid_pts}
        topography = reader.topography(channel_index=channel.index, **sizes)
        # The library's first axis is x.
        values: np.ndarray = np.ma.filled(
            np.ma.asarray(topography.heights(), dtype=float), np.nan
        ).T
        steps = x = None
        if not topography.is_uniform:
            x = np.array(topography.positions(), dtype=float)
        elif not sizes:
            steps = (float(topography.pixel_size[0]), float(topography.pixel_size[-1]))
        chosen = note(
            "channel-read",
            "Of {count} channels, {channel!r} was read.",
            count=len(heights),
            channel=str(channel.name),
        )
        return Reading(
            values=np.require(values, requirements=["C", "W"]),
            z_unit=topography.unit,
            x=x,
            steps=steps,
            x_unit=topography.unit,
            messages=(chosen,) * (len(heights) > 1),
        )


def heights_kind(path: Path) -> HeightsKind | None:
    """Return "profile" or "map" for an instrument's file; None if it is no such file.

    If it cannot be opened, its suffix decides, so that the right reader refuses it.
    """
    suffix = path.suffix.lower()
    try:
        check_file(path, MAX_MAP_BYTES)
        with refusing_damage(path, suffix or "heights"), warnings.catch_warnings(action="ignore"):
            sides = _open(path).default_channel.nb_grid_pts
    except InputError:
        return "map" if suffix in SUFFIXES + TEXT_SUFFIXES and suffix != ".pro" else None
    return "map" if sum(side > 1 for side in sides) > 1 else "profile"


def _open(path: Path) -> Any:
    """Return SurfaceTopography's reader of a file; refuse a format that it does not know."""
    try:
        library = importlib.import_module("SurfaceTopography")
    except ImportError:
        raise InputError(
            f"{path} is not supported without surfscan's instruments extra, which reads "
            "instruments' own formats. Install it with `pip install SurfaceTopography`, or export "
            "the file as text or x3p."
        ) from None
    disabled = logging.root.manager.disable
    logging.disable()  # each reader that is tried may log why the file is not its own
    try:
        reader = library.open_topography(str(path))
        # Any file whose length is twice a square passes for a terrain map.
        if reader.format() != "hgt":
            return reader
    except Exception as error:
        if type(error).__name__ != "CannotDetectFileFormat":
            raise
    finally:
        logging.disable(disabled)
    raise InputError(
        f"{path} is in a format, or a version of one, that is not supported; or it was not copied "
        "whole. Export it as text or x3p."
    )
