"""The inputs that a call means: every measurement at or under its paths."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from surfscan.analysis.inputs import Input
from surfscan.batch.names import RESERVED
from surfscan.errors import InputError
from surfscan.io.finding import FEW_SLICES, FoundScan, find_scan, find_scans, is_new_folder
from surfscan.io.formats import TIFF, could_be_measurement
from surfscan.io.series import natural_key
from surfscan.io.sidecars import is_scan_toml
from surfscan.messages import warning


def find_inputs(
    paths: Sequence[str | Path], say: Callable[[str], None], *, but: Collection[Path] = ()
) -> list[Input]:
    """Return a list with an `Input` for each scan, mesh, map or profile at or under ``paths``.

    Those at or under the paths in ``but`` are left out. A path that holds none is listed itself, to
    be refused by name when it is opened.
    """
    if not paths:
        raise InputError("Nothing to rate. Give a scan, a profile file or a folder of them.")
    inputs: dict[str, Input] = {}
    for path in (Path(path).absolute() for path in paths):
        inside = _inputs_in(path, say, but) if path.is_dir() else []
        for given in inside or [Input(path)]:
            # A shell's *.csv brings the table of specimens along.
            if not _is_among(Path(given.place), but):
                inputs.setdefault(given.place, given)
    return list(inputs.values()) or [Input(Path(paths[0]).absolute())]


def _is_among(path: Path, others: Collection[Path]) -> bool:
    """Return whether a path is one of the given paths, or lies beneath one of them."""
    return any(place in others for place in (path, *path.parents))


def _inputs_in(folder: Path, say: Callable[[str], None], but: Collection[Path]) -> list[Input]:
    """Return an `Input` for each scan, mesh, height map and profile in and beneath a folder."""
    scans = find_scans(folder)
    taken = {file for scan in scans for file in _files_of(scan)}
    own_folders = {scan.path for scan in scans if _has_its_own_folder(scan)}
    loose: list[Path] = []
    logs: dict[Path, list[Path]] = defaultdict(list)
    for file in _files_under(folder, folder, set()):
        if file in taken or _is_among(file.resolve(), but):
            continue
        owner = next((parent for parent in file.parents if parent in own_folders), None)
        # Beside a scan, TIFFs are its projections, and columns of numbers its scanner's logs.
        if not (owner and _is_tiff(file)) and could_be_measurement(file):
            (logs[owner] if owner else loose).append(file)
    for owner, files in logs.items():
        names = ", ".join(file.name for file in files[:5]) + ", …" * (len(files) > 5)
        passed = warning(
            "files-passed-over",
            "{folder}: passed over {others}, in the scan's own folder. To rate such "
            "a file, name it as an input.",
            folder=owner.name,
            others=names,
        )
        say(f"warning: {passed}")
    scans = [scan for scan in scans if not (scan.files and set(scan.files) <= set(loose))]
    if loose and scans and scans[0].path == folder and isinstance(scans[0].images, Path):
        scans = [find_scan(scans[0].images)]  # one input among others: the folder is not its own
    return [*(Input(scan.path, "scan", scan) for scan in scans), *map(Input, loose)]


def _files_of(scan: FoundScan) -> Sequence[Path]:
    """Return the paths of the files that belong to a scan, and so are not inputs of their own.

    A scan that was refused owns only its TIFF slices, and none if they are few.
    """
    if not scan.refusal:
        return scan.files
    slices = list(filter(_is_tiff, scan.files))
    return slices if len(slices) >= FEW_SLICES else ()


def _is_tiff(file: Path) -> bool:
    """Return whether a file is named as a TIFF."""
    return file.suffix.lower() in TIFF.suffixes


def _has_its_own_folder(scan: FoundScan) -> bool:
    """Return whether the scan is a folder of slices, or a volume among its scanner's files."""
    lone_volume = isinstance(scan.images, Path) and all(map(is_scan_toml, scan.sidecars))
    return scan.path.is_dir() and not scan.refusal and not lone_volume


def _files_under(folder: Path, root: Path, seen: set[Path]) -> Iterator[Path]:
    """Yield the paths of the files beneath a folder, except hidden ones and surfscan's results."""
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: natural_key(entry.name))
    except OSError:  # `find_scans` lists such a folder, to fail by name
        return
    if {"result.json", "evidence.npz"} <= {entry.name for entry in entries}:
        return
    for entry in entries:
        # Excel keeps a file named ~$… beside each one that it has open.
        if entry.name.startswith((".", "~$")) or entry.name in RESERVED:
            continue
        path = Path(entry.path)
        if not entry.is_dir():
            yield path
        elif is_new_folder(path, root, seen):
            yield from _files_under(path, root, seen)
