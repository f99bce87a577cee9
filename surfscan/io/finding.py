"""Finding the scans at a path, and the files that make up each.

`_survey` sorts what one folder holds, `_search` tells a scan's folder from a batch and slices
from what lies beside them, and `find_scan` and `find_scans` add each scan's sidecars.
"""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from surfscan.errors import InputError
from surfscan.io.formats import FORMATS, HDF5, JPEG, WHAT_IS_READ, Format, open_volume, scan_format
from surfscan.io.raw import RAW_SUFFIXES
from surfscan.io.refusals import refusing_damage
from surfscan.io.series import Series, group_series, natural_key
from surfscan.io.sidecars import is_scan_toml, lists_as_projections, sidecars_in
from surfscan.messages import Message, warning

Survey = Callable[[Path], "Contents"]

_CLUTTER = {
    "thumbs.db",
    "desktop.ini",
    "__macosx",
    "__pycache__",
    "@eadir",
    "$recycle.bin",
    "system volume information",
    "lost+found",
}
_SAMPLES = 5
# A series shorter than this may be a handful of pictures or height maps.
FEW_SLICES = 8
# More JPEG files than this are an export of slices, not photographs.
_MANY_FILES = 100

_REC = r"rec|reco|recon|recons|reconstructed|reconstructions?"
_SLICES = r"slices?|tiffs?|tifs?|dicom|images|stack|volume"
_PROJECTIONS = r"proj|projs|projections?|radios?|radiographs?"
_PREVIEWS = r"spr|pp|arc|previews?|thumbs?|thumbnails?|screenshots?|cent(re|er)slice|flats?|darks?"


@dataclass(frozen=True)
class FoundScan:
    """A scan's place on disk, which `open_scan` opens without searching again. It pickles.

    ``files`` are all that it is read from, sidecars included; ``sidecars`` run nearest first. A
    scan that cannot be opened has no ``images``, and `open_scan` raises its ``refusal``.
    """

    path: Path
    name: str
    files: tuple[Path, ...] = field(repr=False)
    images: Series | Path | None = field(default=None, repr=False)
    sidecars: tuple[Path, ...] = ()
    warnings: tuple[Message, ...] = ()
    refusal: str = ""

    @property
    def is_mesh(self) -> bool:
        """Whether the scan's file has the suffix of a surface mesh (STL or PLY)."""
        format = scan_format(self.images) if isinstance(self.images, Path) else None
        return bool(format and format.load_mesh)


@dataclass(frozen=True)
class Candidate:
    """A place where a scan was found or expected. It is false if nothing at all was found."""

    path: Path
    images: Series | Path | None = None
    warnings: tuple[Message, ...] = ()
    refusal: str = ""

    def __bool__(self) -> bool:
        return bool(self.images or self.refusal)


@dataclass(frozen=True)
class Contents:
    """A folder's entries by kind: ``volumes`` are each a scan, ``pictures`` are in no series."""

    path: Path
    files: list[Path]
    subfolders: list[Path]
    sidecars: list[Path]
    series: list[Series] = field(default_factory=list)
    volumes: list[Path] = field(default_factory=list)
    pictures: list[Path] = field(default_factory=list)


def find_scans(path: str | Path) -> list[FoundScan]:
    """Return a `FoundScan` for each scan at or beneath a path, in natural order of names.

    Broken scans are included. A lone two-dimensional image is no scan: it may be a height map.
    """
    path, surveyed = Path(path), cache(_survey)
    if not os.path.isdir(path):
        format = scan_format(path)
        is_scan = (
            _holds_stack(path, format) is not False
            if format
            else path.suffix.lower() in RAW_SUFFIXES
        )
        return [find_scan(path)] if is_scan and os.path.isfile(path) else []
    found = _search(path, surveyed)
    return [_with_files(f, surveyed) for f in found] if any(found) else []


def find_scan(path: str | Path) -> FoundScan:
    """Return the `FoundScan` (name, image files, sidecars) of the one scan in a file or folder.

    If there is none, or several, its ``refusal`` says so.
    """
    path, surveyed = Path(path), cache(_survey)
    candidate = Candidate(path, path)
    if os.path.isdir(path):
        found = _search(path, surveyed)
        candidate = found[0] if any(found) else Candidate(path)
        if len(found) > 1:
            names = ", ".join(str(f.path.relative_to(path)) for f in found[:3])
            many = f"{path} holds {len(found)} scans ({names}{', …' * (len(found) > 3)})."
            candidate = Candidate(path, refusal=f"{many} Name one of them.")
    elif not os.path.isfile(path):
        absent = f"{path} does not exist, or is not a file or folder. Check the path."
        candidate = Candidate(path, refusal=absent)
    return _with_files(candidate, surveyed)


def _with_files(candidate: Candidate, surveyed: Survey) -> FoundScan:
    """Return the `FoundScan` for a place on disk: the scan's name, image files and sidecars."""
    path, is_folder = candidate.path, os.path.isdir(candidate.path)
    name = Path(os.path.abspath(path)).name if is_folder else re.sub(r"(?i)\.nii$", "", path.stem)
    try:
        images = _images(candidate, surveyed)
    except InputError as error:
        listed = [path]
        with suppress(InputError):
            listed = _list_folder(path)[0]
        return FoundScan(path, name, tuple(filter(os.path.isfile, listed)), refusal=str(error))
    files = images.files if isinstance(images, Series) else (images, _data_file(images))
    sidecars = _sidecars(images, files[0], path if is_folder else None, surveyed)
    present = tuple(filter(os.path.isfile, dict.fromkeys((*files, *sidecars))))
    return FoundScan(path, name, present, images, sidecars, candidate.warnings)


def _images(candidate: Candidate, surveyed: Survey) -> Series | Path:
    """Return a scan's `Series` of slice files, or the path of its volume or header file."""
    images = candidate.images
    if candidate.refusal:
        raise InputError(candidate.refusal)
    if images is None:
        contents = surveyed(candidate.path)
        if len(contents.pictures) != 1:
            raise _no_scan_in(contents)
        return contents.pictures[0]
    if isinstance(images, Series) or scan_format(images):
        return images
    if images.suffix.lower() not in RAW_SUFFIXES:
        raise InputError(f"{images} is not a scan. {WHAT_IS_READ}")
    for header in surveyed(images.parent).volumes:
        if scan_format(header) and (_data_file(header) == images or header.stem == images.stem):
            return header
    raise InputError(
        f"{images} is raw data, and no header gives its size and type. Put its .vgi, .pcr, .mhd "
        "or .nhdr beside it."
    )


def _sidecars(
    images: Series | Path, first: Path, scan_folder: Path | None, surveyed: Survey
) -> tuple[Path, ...]:
    """Return the paths of a scan's metadata files: beside its images, then in folders above."""
    folder = first.parent
    name = re.sub(r"\d+$", "", first.stem) if isinstance(images, Series) else first.stem
    beside = sidecars_in(folder)
    own = [s for s in beside if is_scan_toml(s) or _specimen_name(s.stem) == _specimen_name(name)]
    # A sidecar named after these images displaces others of its kind.
    kinds = {s.suffix.lower() for s in own}
    others = [s for s in beside if s.suffix.lower() not in kinds and first not in beside]
    while scan_folder and folder != scan_folder:
        folder = folder.parent
        others += sidecars_in(folder)
    top = Path(os.path.abspath(folder))
    # A_rec may take A.pca from above, but nothing else in what may be a batch.
    others += [
        s
        for s in sidecars_in(top.parent)
        if _is_slices_folder(top)
        or (not is_scan_toml(s) and _specimen_name(s.stem) == _specimen_name(top.name))
    ]
    if others and scan_folder is None:
        others = _unclaimed(others, surveyed(folder))
    return (*own, *others)


def _unclaimed(sidecars: list[Path], contents: Contents) -> list[Path]:
    """Return the metadata files, of those given, that belong to no other scan in the folder."""
    if len(contents.volumes) > 1:
        return []
    claimed = {_specimen_name(subfolder.name) for subfolder in contents.subfolders}
    return [sidecar for sidecar in sidecars if _specimen_name(sidecar.stem) not in claimed]


def _search(root: Path, surveyed: Survey) -> list[Candidate]:
    """Return a `Candidate` for each place in a folder tree that holds, or should hold, a scan."""
    seen = {root.resolve()}

    def visit(folder: Path) -> list[Candidate]:
        try:
            contents = surveyed(folder)
        except InputError as error:
            return [Candidate(folder, refusal=str(error))]
        new = (sub for sub in contents.subfolders if is_new_folder(sub, root, seen))
        below = (found for sub in new for found in visit(sub))
        return _scans_of(contents, below, is_root=folder == root)

    return visit(root)


def _scans_of(contents: Contents, below: Iterable[Candidate], *, is_root: bool) -> list[Candidate]:
    """Return a `Candidate` for each scan in a folder, merged with those found in its subfolders."""
    folder = contents.path
    series, projections = _without_projections(contents)
    series = [s for s in series if len(s.files) >= FEW_SLICES or not _is_preview(s.files[0])]
    if not is_root and _is_output(contents) and not any(len(s.files) >= FEW_SLICES for s in series):
        return []
    volumes = [Candidate(volume, volume) for volume in contents.volumes]
    found = _without_auxiliaries([*volumes, *below], contents)
    found, companions = _without_companions(found, contents, series)
    scans = [f for f in found if f.images]

    slices = [s for s in series if not _is_secondary(s, series, scans, contents)]
    if len(slices) > 1:
        listed = "; ".join(map(str, slices[:4]))
        message = f"{folder} holds several series: {listed}. Move each to a folder of its own."
        return [Candidate(folder, refusal=message)]
    if slices:
        rest: list[object] = [s for s in series if s is not slices[0]]
        rest += [*_strays(contents, slices[0]), *(f.path.name for f in scans), *companions]
        return [Candidate(folder, slices[0], _passed_over(slices[0], rest))]
    attempts = scans or [f for f in found if f.refusal]
    if len(attempts) == 1 and _belongs_to(attempts[0], contents, alone=len(found) == 1):
        warnings = attempts[0].warnings + _passed_over(
            attempts[0].path.name, [*series, *companions]
        )
        return [replace(attempts[0], path=folder, warnings=warnings)]
    if attempts:
        return sorted(found, key=lambda f: natural_key(f.path.relative_to(folder).parts[0]))
    if projections:
        return [Candidate(folder, refusal=projections)]
    # A folder that was evidently meant to hold a scan is listed, to be refused by name.
    only_folders = not contents.files and len(found) == len(contents.subfolders)
    return [Candidate(folder)] if contents.sidecars or only_folders else []


def _is_output(contents: Contents) -> bool:
    """Return whether a folder holds results that surfscan wrote."""
    names = {file.name for file in contents.files}
    return "result.json" in names or {"summary.csv", "index.html"} <= names


def is_new_folder(folder: Path, root: Path, seen: set[Path]) -> bool:
    """Return whether a search should enter a folder, and if so add the folder to ``seen``.

    None is entered twice, nor by a link into or above the searched tree.
    """
    target, top = Path(os.path.realpath(folder)), root.resolve()
    inward = folder.is_symlink() and (target.is_relative_to(top) or top.is_relative_to(target))
    if inward or target in seen:
        return False
    seen.add(target)
    return True


def _without_projections(contents: Contents) -> tuple[list[Series], str | None]:
    """Return a folder's image series that are not X-ray projections, and an error text.

    The text refuses a series that a scanner's file lists as projections; None if there is none.
    """
    kept, refusal = [], None
    for series in contents.series:
        sidecar = next((s for s in contents.sidecars if lists_as_projections(s, series)), None)
        if sidecar is None:
            kept.append(series)
        else:
            refusal = (
                f"{contents.path} holds projections, not slices: {sidecar.name} lists {series} as "
                "the radiographs. Give the folder of the reconstruction. If these are slices, "
                f"move {sidecar.name} away and give `voxel_size_um=`."
            )
    return kept, refusal


def _without_auxiliaries(found: list[Candidate], contents: Contents) -> list[Candidate]:
    """Return the scans found in a folder, less subfolders such as ``proj`` or ``raw``.

    These are dropped only if a reconstruction lies beside them.
    """
    kept = [f for f in found if not _is_auxiliary(f.path.relative_to(contents.path).parts[0])]
    scans = [f.path for f in kept if f.images]
    reconstructed = any(map(_is_slices_folder, scans)) or (
        len(scans) == 1 and (_mentions_reconstruction(scans[0]) or _is_from_scanner(contents))
    )
    return kept if reconstructed else found


def _without_companions(
    found: list[Candidate], contents: Contents, series: list[Series]
) -> tuple[list[Candidate], list[str]]:
    """Return the scans found less files that only accompany a scan, and file names to warn of.

    Project files, and projections named after a scan, are dropped silently. Beside a single
    reconstruction, meshes, HDF5 files and unsupported formats are dropped and named.
    """
    formats = {path: format for path in contents.volumes if (format := scan_format(path))}
    extras = [path for path, f in formats.items() if f.load_mesh or f is HDF5 or not f.is_read]
    scans = [f.path for f in found if f.images and f.path not in extras]
    has_slices = any(len(s.files) >= FEW_SLICES for s in series)
    names = tuple(_specimen_name(path.stem) for path in scans)
    own, beside = [], []
    for path in extras:
        name, is_unread = _specimen_name(path.stem), not formats[path].is_read
        is_project = path.suffix.lower() == ".vgl" and (has_slices or bool(scans))
        if is_project or (is_unread and name.removesuffix("_drift") in names):
            own.append(path)
        elif len(scans) == 1 and (
            _is_reconstruction_folder(scans[0])
            or (is_unread and _is_slices_folder(scans[0]))
            or (_is_from_scanner(contents) and (is_unread or name.startswith(names)))
        ):
            beside.append(path)
    return [f for f in found if f.path not in own + beside], [path.name for path in beside]


def _is_from_scanner(contents: Contents) -> bool:
    """Return whether a folder holds a scanner's record of an acquisition."""
    return any(s.suffix.lower() in (".pca", ".xtekct", ".log") for s in contents.sidecars)


def _is_secondary(
    series: Series, siblings: list[Series], scans: list[Candidate], contents: Contents
) -> bool:
    """Return whether an image series is only previews, projections or copies of another scan."""
    size, rank = len(series.files), _rank_by_name(series, contents)
    others = [s for s in siblings if s is not series]
    others += [f.images for f in scans if isinstance(f.images, Series)]
    volumes = any(isinstance(f.images, Path) for f in scans)
    if scan_format(series.files[0]) is JPEG:
        lossless = [s for s in others if scan_format(s.files[0]) is not JPEG]
        if scans or any(len(s.files) >= min(size, FEW_SLICES) for s in lossless):
            return True
    others = [s for s in others if scan_format(s.files[0]) is not JPEG or size < FEW_SLICES]
    figures = size <= 2 or (volumes and series.files[0].suffix.lower() == ".png")
    if size < FEW_SLICES and len(scans) >= (1 if figures else 2):
        return True
    for other in others:
        other_size, other_rank = len(other.files), _rank_by_name(other, contents)
        if (
            size < FEW_SLICES
            and other_size > 2 * size
            and (size <= 2 or other_rank >= min(rank, 0))
        ):
            return True
        beside = other in siblings and other_rank > rank
        if (beside or rank < 0 <= other_rank) and other_size >= min(size, FEW_SLICES):
            return True
    reconstructed = any(
        f.images in contents.sidecars or (f.path.is_dir() and _mentions_reconstruction(f.path))
        for f in scans
    )
    return (rank < 0 and volumes) or (rank <= 0 and reconstructed)


def _belongs_to(scan: Candidate, contents: Contents, *, alone: bool) -> bool:
    """Return whether a folder with one scan in it is that scan's folder, not a batch of scans."""
    if scan.path.parent != contents.path:
        return False
    if _is_slices_folder(scan.path) or _is_from_scanner(contents):
        return True
    named = scan.path in contents.volumes or _mentions_reconstruction(scan.path)
    return alone and (named or bool(contents.sidecars))


def _strays(contents: Contents, series: Series) -> list[str]:
    """Return the names of a folder's images that have the slices' suffix but are in no series."""
    suffix = series.files[0].suffix.lower()
    return [p.name for p in contents.pictures if p.suffix.lower() == suffix and not _is_preview(p)]


def _passed_over(used: object, rest: list) -> tuple[Message, ...]:
    """Return a tuple of one warning naming the files read and skipped; () if none was skipped."""
    passed = warning(
        "files-passed-over",
        "Read {used}, and passed over {others}.",
        used=str(used),
        others=_first_few(rest),
    )
    return (passed,) if rest else ()


def _first_few(items: list) -> str:
    """Return the first four items as text, and a count of the others."""
    return ", ".join(map(str, items[:4])) + (f" and {len(items) - 4} more" * (len(items) > 4))


def _no_scan_in(contents: Contents) -> InputError:
    """Return the `InputError` for a folder that holds no scan, which lists what it does hold."""
    names = [path.name for path in (*contents.files, *contents.subfolders)]
    state = f"holds no slices, only {_first_few(names)}" if names else "is empty"
    return InputError(f"{contents.path} {state}. {WHAT_IS_READ}")


def _list_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return a folder's files and subfolders in natural order, less hidden and system ones."""
    files, subfolders = [], []
    with refusing_damage(folder), os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: natural_key(entry.name)):
            if entry.name.startswith(".") or entry.name.lower() in _CLUTTER:
                continue
            if entry.is_file(follow_symlinks=False):
                files.append(folder / entry.name)
            elif os.path.isdir(entry):
                subfolders.append(folder / entry.name)
            elif os.path.isfile(entry) or not os.path.exists(entry):
                # A broken link is kept, to be refused by name if it stands for a slice.
                files.append(folder / entry.name)
    return files, subfolders


def _survey(folder: Path) -> Contents:
    """Return a folder's `Contents`: slice series, volumes, single pictures and metadata files."""
    files, subfolders = _list_folder(folder)
    contents = Contents(folder, files, subfolders, sidecars_in(folder))
    by_format = defaultdict(list)
    for file in files:
        if format := scan_format(file):
            by_format[format].append(file)
    headers = []
    for format in FORMATS:
        if not format.is_read:
            contents.volumes.extend(_one_of_each_series(by_format[format]))
        elif format.holds_stack is None:
            headers += by_format[format]
        elif format.open_series and by_format[format]:
            _sort_images(Series(tuple(by_format[format])), format, contents)
        else:
            for series in group_series(by_format[format]):
                _sort_images(series, format, contents)
    contents.volumes.extend(_described_volumes(headers, contents))
    contents.volumes.sort(key=lambda path: natural_key(path.name))
    return contents


def _data_file(header: Path) -> Path:
    """Return the path of a volume's voxel data: the file that its header names, else the header."""
    format = scan_format(header)
    with suppress(InputError), refusing_damage(header):
        return format.data_file(header) if format and format.data_file else header
    return header


def _sort_images(series: Series, format: Format, contents: Contents) -> None:
    """Add numbered images to ``contents`` as a slice series, as volumes, or as pictures."""
    files = series.files
    kinds = [_holds_stack(file, format) for file in files[:: -(-len(files) // _SAMPLES)]]
    stacks, slices = kinds.count(True), kinds.count(False)
    if stacks >= max(slices, 1) or (len(files) == 1 and not slices):
        contents.volumes.extend(files)
    elif len(files) > 1 and _are_slices(files, format):
        contents.series.append(series)
    elif format is not JPEG:
        contents.pictures.extend(files)


def _are_slices(files: tuple[Path, ...], format: Format) -> bool:
    """Return whether numbered images are slices, and not photographs or height maps."""
    if format is JPEG:
        with suppress(InputError), refusing_damage(files[0]):
            # Reading refuses colour.
            return len(files) > 2 and open_volume(files[0], format).read(0).ndim == 2
        return len(files) > _MANY_FILES
    if len(files) < FEW_SLICES or re.search(
        r"height|topo|(?<![a-z])maps?(?![a-z])", files[0].stem, re.I
    ):
        with suppress(InputError), refusing_damage(files[0]):
            return bool(format.open_series) or open_volume(files[0], format).dtype.kind != "f"
    return True


def _one_of_each_series(files: list[Path]) -> list[Path]:
    """Return the paths given, keeping only the first of any numbered series of over 100 files."""
    runs = [series.files for series in group_series(files)]
    return [file for run in runs for file in (run[:1] if len(run) > _MANY_FILES else run)]


def _holds_stack(file: Path, format: Format) -> bool | None:
    """Return whether a file holds a volume; None if it is too damaged to tell."""
    with suppress(InputError), refusing_damage(file):
        return format.holds_stack is None or format.holds_stack(file)
    return None


def _described_volumes(headers: list[Path], contents: Contents) -> list[Path]:
    """Return a path for each volume in a folder: its header file, or else its raw file."""
    described: dict[Path, Path] = {}
    # A header that links to another file of its own format stands for both.
    pairs = [(_data_file(header), header) for header in headers]
    for data, header in sorted(pairs, key=lambda pair: pair[0] == pair[1]):
        described.setdefault(data, header)
    raw = [file for file in contents.files if file.suffix.lower() in RAW_SUFFIXES]
    volumes = []
    for data, header in described.items():
        # A .vgi or .pcr without its raw file is only a sidecar, unless it is among others with one.
        lost = raw and not any(file.stem == header.stem for file in raw + contents.volumes)
        if header not in contents.sidecars or (data != header and data.is_file()) or lost:
            volumes.append(header)
    if len(raw) == 1 and [header.suffix.lower() for header in headers] in ([".mhd"], [".nhdr"]):
        # They are a pair even if the header is too damaged to say so.
        return volumes
    stems = {volume.stem for volume in volumes}
    return volumes + [file for file in raw if file not in described and file.stem not in stems]


def _specimen_name(stem: str) -> str:
    """Return the specimen's name in a file's stem: ``bar`` for ``Bar_rec_`` and ``bar.ome``."""
    return re.sub(r"([ _-]+rec(o|on)?|\.ome|\.nii)?[ _-]*$", "", stem.casefold())


def _is_slices_folder(path: Path) -> bool:
    """Return whether a folder has a generic name for slices, such as ``rec`` or ``tiffs``."""
    return _is_reconstruction_folder(path) or bool(re.fullmatch(_SLICES, path.name, re.IGNORECASE))


def _has_word(name: str, words: str) -> bool:
    """Return whether a name holds a whole word that matches the pattern ``words``."""
    return bool(re.search(rf"(?<![a-z])({words})(?![a-z])", name, re.IGNORECASE))


def _is_reconstruction_folder(path: Path) -> bool:
    """Return whether a name is ``rec``, ``Recon_2`` or the like."""
    return bool(re.fullmatch(rf"({_REC})[ _-]?\d*", path.name, re.IGNORECASE))


def _mentions_reconstruction(path: Path) -> bool:
    """Return whether a name holds a word such as ``rec``, as ``bar_Rec`` does."""
    return _has_word(path.name, _REC)


def _is_auxiliary(name: str) -> bool:
    """Return whether a name is that of a scan's projections, previews or lossy copies."""
    return bool(re.fullmatch(f"raw|jpe?gs?|{_PROJECTIONS}|{_PREVIEWS}", name, re.IGNORECASE))


def _is_preview(file: Path) -> bool:
    """Return whether a file's name ends in a word for a preview or a flat field, like ``thumb``."""
    return bool(re.search(rf"(?<![a-z])({_PREVIEWS})[ _-]?\d*$", file.stem, re.IGNORECASE))


def _rank_by_name(series: Series, contents: Contents) -> int:
    """Return 1 if a series is named as slices, −1 if as projections or previews, else 0."""
    name = series.files[0].stem
    if _is_preview(series.files[0]):
        return -1
    if _has_word(name, _REC + "|slices?"):
        return 1
    named_as_acquisition = any(
        sidecar.suffix.lower() in (".pca", ".xtekct")
        and re.fullmatch(re.escape(sidecar.stem) + r"_?\d+", name, re.IGNORECASE)
        for sidecar in contents.sidecars
    )
    return -1 if named_as_acquisition or _has_word(name, _PROJECTIONS) else 0
