"""Every file format that surfscan knows, and which of them a file is in.

A new format is one entry in `FORMATS`, which names its reader.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NoReturn

from surfscan.errors import InputError
from surfscan.io import spreadsheet
from surfscan.io.heights import MAX_MAP_BYTES, HeightsKind, Reading
from surfscan.io.raw import RAW_SUFFIXES
from surfscan.io.readers import (
    arrays,
    dicom,
    hdf5,
    height_tables,
    instruments,
    mesh,
    metaimage,
    nifti,
    nrrd,
    pictures,
    scanner_raw,
    stylus,
    tiff,
    txm,
    x3p,
)
from surfscan.io.readers.profile_table import ColumnChoice
from surfscan.io.refusals import check_file, refusing_damage
from surfscan.io.sidecars import SIDECAR_SUFFIXES
from surfscan.io.table import TABLE_SUFFIXES, TEXT_SUFFIXES
from surfscan.io.text import read_bytes, read_head
from surfscan.io.volume import Volume
from surfscan.messages import note


@dataclass(frozen=True, eq=False)
class Format:
    """A file format: how to recognise it, and its reader. TIFF and NumPy have two readers.

    Attributes:
        suffixes: The endings of its files' names, in lower case.
        magic: The bytes that its files start with, to recognise one under a wrong suffix.

        open_volume: Returns a scan's voxels. It reads headers only, and checks them against the
            file's length.
        holds_stack: Tells a volume from a single slice, for a format that can be either.
        open_series: For slices that carry their own order; others are ordered by file name.
        data_file: For a header whose voxels may be in another file, which need not exist.
        is_read: False if the format is only known so that it can be refused by name.

        load_mesh: Returns a mesh's triangles.

        read_heights: Returns a profile's or a map's numbers.
        read_columns: The same for a table, given the user's choice of columns, and whether the
            user gave the step.
        recognises: Whether a file holds heights in this format, given its path and its start as
            text. Without it, the suffix decides.
        kind: Whether a file holds a profile or a map; None if neither.
        is_measurement: Whether a file that was found in a folder is worth rating.
    """

    name: str
    suffixes: tuple[str, ...] = ()
    magic: tuple[bytes, ...] = ()

    open_volume: Callable[[Path], Volume] | None = None
    holds_stack: Callable[[Path], bool] | None = None
    open_series: Callable[[Sequence[Path]], Volume] | None = None
    data_file: Callable[[Path], Path] | None = None
    is_read: bool = True

    load_mesh: Callable[[Path], mesh.Mesh] | None = None

    read_heights: Callable[[Path], Reading] | None = None
    read_columns: Callable[[Path, ColumnChoice | None, bool], Reading] | None = None
    recognises: Callable[[Path, str], bool] | None = None
    kind: Callable[[Path], HeightsKind | None] = lambda _: "profile"
    is_measurement: Callable[[Path], bool] = lambda _: True

    @property
    def holds_scans(self) -> bool:
        """Whether files of this format may hold CT volumes, slices or meshes."""
        return bool(self.open_volume or self.load_mesh)

    @property
    def holds_heights(self) -> bool:
        """Whether files of this format may hold profiles or height maps."""
        return bool(self.read_heights or self.read_columns)


def _suffixes(names: str) -> tuple[str, ...]:
    """Return file suffixes, with their dots, from names that are separated by spaces."""
    return tuple(f".{name}" for name in names.split())


def _starting_with(pattern: str) -> Callable[[Path, str], bool]:
    """Return a function of (path, head text) that tells whether a regex occurs in the head text."""
    return lambda _, head: bool(re.search(pattern, head))


def _not_read(
    content: str, suffixes: str, export: str = "the reconstruction as TIFF slices"
) -> Format:
    """Return a `Format` for unsupported files, whose reader raises an error with export advice."""

    def refuse(path: Path) -> NoReturn:
        raise InputError(
            f"{path} is not supported: by its name it holds {content} in a format that is not "
            f"read. Export {export}."
        )

    return Format(content, _suffixes(suffixes), open_volume=refuse, is_read=False)


_one_slice_a_file = partial(Format, holds_stack=lambda _: False)

# The order counts twice: of two headers for one data file the earlier is used, and heights are
# read by the first format that recognises them.
FORMATS = (
    # Volumes and slices
    TIFF := Format(
        "TIFF",
        (".tif", ".tiff", ".btf", ".tf8"),
        magic=(b"II*\0", b"MM\0*"),
        open_volume=tiff.open_tiff,
        holds_stack=tiff.is_stack,
        read_heights=tiff.read_tiff,
        kind=tiff.heights_kind,
    ),
    _one_slice_a_file("PNG", (".png",), magic=(b"\x89PNG",), open_volume=pictures.open_png),
    _one_slice_a_file("BMP", (".bmp",), open_volume=pictures.open_bmp),
    JPEG := _one_slice_a_file(
        "JPEG", (".jpg", ".jpeg"), magic=(b"\xff\xd8\xff",), open_volume=pictures.open_jpeg
    ),
    DICOM := Format(
        "DICOM",
        (".dcm", ".dicom", ".ima"),
        open_volume=lambda path: dicom.open_dicom([path]),
        holds_stack=lambda path: len(dicom.read_headers(path)) > 1,
        open_series=dicom.open_dicom,
    ),
    Format(
        "NumPy",
        (".npy",),
        magic=(b"\x93NUMPY",),
        open_volume=arrays.open_npy,
        holds_stack=arrays.npy_is_stack,
        read_heights=arrays.read_npy,
        kind=arrays.npy_kind,
    ),
    Format("NRRD", (".nrrd", ".nhdr"), open_volume=nrrd.open_nrrd, data_file=nrrd.data_file),
    Format(
        "MetaImage",
        (".mhd", ".mha"),
        open_volume=metaimage.open_metaimage,
        data_file=metaimage.data_file,
    ),
    Format("VGI", (".vgi",), open_volume=scanner_raw.open_vgi, data_file=scanner_raw.vgi_data_file),
    Format(
        "Phoenix", (".pcr",), open_volume=scanner_raw.open_pcr, data_file=scanner_raw.pcr_data_file
    ),
    HDF5 := Format(
        "HDF5",
        (".h5", ".hdf5", ".hdf", ".nxs", ".nx"),
        magic=(b"\x89HDF",),
        open_volume=hdf5.open_hdf5,
        data_file=hdf5.data_file,
    ),
    Format("NIfTI", (".nii", ".nii.gz"), open_volume=nifti.open_nifti),
    Format("Zeiss TXM", (".txm",), open_volume=txm.open_txm),
    # Meshes
    Format("STL", (".stl",), load_mesh=mesh.load_stl),
    Format("PLY", (".ply",), load_mesh=mesh.load_ply),
    # Scans and meshes that are not read
    _not_read("Zeiss projections", "txrm xrm"),
    _not_read("a VGStudio project", "vgl"),
    _not_read("a volume", "aim am czi edf ims img isq jp2 mrc nsihdr rek uint16_scv vff vox vti"),
    _not_read("a mesh", "3mf glb gltf obj off wrl", export="it as STL or PLY"),
    # Profiles and height maps
    Format("x3p", (".x3p",), read_heights=x3p.read_x3p, kind=x3p.heights_kind),
    Format("MATLAB", (".mat",), read_heights=arrays.read_mat, kind=arrays.mat_kind),
    Format(
        "workbook",
        spreadsheet.SUFFIXES + spreadsheet.UNSUPPORTED_SUFFIXES,
        recognises=lambda path, _: spreadsheet.is_workbook(path),
        read_columns=height_tables.read_height_table,
        is_measurement=height_tables.workbook_is_measurement,
    ),
    Format(
        "ISO 5436-2",
        (".smd",),
        recognises=_starting_with(r"\A\s*ISO ?5436"),
        read_heights=stylus.read_smd,
    ),
    Format(
        "SDF",
        recognises=_starting_with(r"\A\s*a(ISO|BCR?|NPL) ?-"),
        read_heights=stylus.read_sdf,
        kind=stylus.sdf_kind,
    ),
    Format(
        "Taylor Hobson",
        (".prf", ".mod"),
        recognises=_starting_with(r"(?m)^CZ [A-Z] [\s\S]*^EOR"),
        read_heights=stylus.read_prf,
    ),
    Format(
        "PTB",
        (".pr",),
        recognises=_starting_with(r"(?i)X-(Aufl\S{1,4}sung|resolution)\b.*(Punkte|points) ?/"),
        read_heights=stylus.read_ptb,
    ),
    Format(
        "Mahr",
        (".pcd",),
        recognises=_starting_with(r"(?m)^\[PROFILE_VALUES\]"),
        read_heights=stylus.read_mahr,
    ),
    Format(
        "softgauge XML",
        recognises=_starting_with(r"\A\s*<[?!A-Za-z]"),
        read_heights=stylus.read_softgauge_xml,
        kind=lambda path: "profile" if stylus.is_softgauge(path) else None,
        is_measurement=stylus.is_softgauge,
    ),
    _INSTRUMENT := Format(
        "an instrument's file",
        instruments.SUFFIXES,
        recognises=instruments.is_instrument_file,
        read_heights=instruments.read_instrument_file,
        kind=instruments.heights_kind,
        is_measurement=lambda path: path.stat().st_size >= instruments.LEAST_BYTES,
    ),
    Format(
        "text",
        TABLE_SUFFIXES + TEXT_SUFFIXES + stylus.SURFCOM_SUFFIXES,
        recognises=lambda *_: True,
        read_columns=height_tables.read_height_table,
        kind=height_tables.text_kind,
        is_measurement=height_tables.text_is_measurement,
    ),
)
_BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}

WHAT_IS_READ = (
    "A scan is a folder of numbered slices, or one volume or mesh, in a file ending in "
    + ", ".join(s for s, format in _BY_SUFFIX.items() if format.holds_scans and format.is_read)
    + "."
)

# Documents, pictures, programs, archives, settings, and the sidecars of instruments and scanners.
_OTHER_SUFFIXES = SIDECAR_SUFFIXES + _suffixes(
    "md rst pdf doc docx odt rtf ppt pptx tex html htm css out err gif svg webp eps ico avi mp4 "
    "mov py pyc ipynb m r js sh bat exe dll lnk url db bak tmp lock md5 sha256 zip gz 7z tar rar "
    "json yaml yml ini cfg tx3 pcj pcp ang npz inp vtu"
)
_OTHER_NAMES = re.compile(r"(?i)[.~].*|(read_?me|licen[cs]e|changelog)\b.*")


def scan_format(path: Path) -> Format | None:
    """Return the `Format` of a volume, slice or mesh file, by its suffix; None if it is no scan.

    A file with no suffix, or a numeric one, is tested for DICOM.
    """
    suffix = path.suffix.lower()
    if re.fullmatch(r"(\.\d+)?", suffix) and path.name.upper() != "DICOMDIR":
        return DICOM if dicom.is_dicom(path) else None
    format = _BY_SUFFIX.get(suffix) or _BY_SUFFIX.get("".join(path.suffixes[-2:]).lower())
    return format if format and format.holds_scans else None


def open_volume(path: Path, format: Format) -> Volume:
    """Return one image file as a `Volume`, which reads slices on demand; refuse a damaged file."""
    assert format.open_volume
    with refusing_damage(path):
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty. Copy or export it again.")
        try:
            return format.open_volume(path)
        except Exception as error:
            if not isinstance(error, InputError):
                _refuse_misnamed(path, format)
            raise


def _refuse_misnamed(path: Path, named_as: Format) -> None:
    """Refuse a file that starts as another format's files do."""
    start = read_bytes(path, 8)
    for format in FORMATS:
        if format is not named_as and start.startswith(format.magic):
            raise InputError(
                f"{path} is a {format.suffixes[0]} file under another suffix. Rename it."
            )


def heights_format(path: Path) -> Format:
    """Return the `Format` that reads a file as a profile or height map; text, if no other fits."""
    head, suffix = read_head(path), path.suffix.lower()
    return next(
        format
        for format in FORMATS
        if format.holds_heights
        and (format.recognises(path, head) if format.recognises else suffix in format.suffixes)
    )


def read_heights(
    path: Path, *, columns: ColumnChoice | None = None, step_given: bool = False
) -> Reading:
    """Return a file's profile or height map as a `Reading`: unconverted values and stated units.

    With ``columns``, a text file is read as a profile's table.
    """
    check_file(path, MAX_MAP_BYTES)
    format = heights_format(path)
    if format.read_columns:
        return format.read_columns(path, columns, step_given)
    assert format.read_heights
    reading = format.read_heights(path)
    if columns is None:
        return reading
    unused = note(
        "no-columns-to-choose", "{name} is no table, so `columns=` was not used.", name=path.name
    )
    return replace(reading, messages=(*reading.messages, unused))


def file_kind(path: str | Path) -> HeightsKind | None:
    """Return "profile" or "map" for the heights in a file; None if it may be a scan.

    A damaged file with the suffix of heights counts as a profile, for that reader to refuse.
    """
    path = Path(path)
    if path.is_dir() or _is_only_a_scan(path):
        return None
    suffix, kind = path.suffix.lower(), None
    with suppress(InputError), refusing_damage(path, "heights"):
        format = heights_format(path) if path.is_file() else None
        # SurfaceTopography is slow to load, and of these other files it reads only archives.
        is_other = suffix in _OTHER_SUFFIXES and suffix not in (".zip", ".npz")
        if format and not (format is _INSTRUMENT and is_other):
            kind = format.kind(path)
    named_as = _BY_SUFFIX.get(suffix)
    return kind or ("profile" if named_as and not named_as.holds_scans else None)


def could_be_measurement(path: str | Path) -> bool:
    """Return whether a file found in a folder may be a measured profile or height map.

    Notes, recipes, material cards, logs, pictures and tables of specimens or tests are not.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    is_other = suffix in _OTHER_SUFFIXES or _OTHER_NAMES.fullmatch(path.name)
    if is_other or not path.is_file() or _is_only_a_scan(path):
        return False
    named_as = _BY_SUFFIX.get(suffix)
    if named_as and named_as.holds_scans:
        return file_kind(path) is not None
    # A table's suffix says nothing of what it holds; an instrument's does.
    if named_as and (named_as.read_heights or suffix in stylus.SURFCOM_SUFFIXES):
        return True
    try:
        return heights_format(path).is_measurement(path)
    except InputError:
        return True


def _is_only_a_scan(path: Path) -> bool:
    """Return whether a file is named as a scan, or part of one, in a format that holds no maps."""
    format = scan_format(path)
    return not format.holds_heights if format else path.suffix.lower() in (*RAW_SUFFIXES, ".hdr")
