"""The one way in: a file or an object, with its kind, its name, its fingerprint and its reader."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from surfscan.declarations import KIND_NAMES, MEASUREMENT, SETTINGS, InputKind
from surfscan.errors import InputError
from surfscan.io.finding import FoundScan, find_scan
from surfscan.io.formats import file_kind
from surfscan.io.height_maps import read_map
from surfscan.io.profiles import read_profile
from surfscan.messages import Message, note
from surfscan.model.height_map import HeightMap
from surfscan.model.profile import Profile
from surfscan.model.scan import Scan
from surfscan.results import fingerprint
from surfscan.settings import Settings

Kind = Literal["scan", "map", "profile"]
"""A mesh is read as a scan."""
InMemory = np.ndarray | Scan | HeightMap | Profile
Source = str | Path | InMemory


@dataclass(frozen=True, eq=False)
class Input:
    """One scan, mesh, height map or profile, as a path or as an object.

    ``meant_as`` overrides the kind that a file's contents suggest. ``found`` holds a scan's files
    if a batch has already searched its folder.
    """

    source: Path | InMemory
    meant_as: Kind | None = None
    found: FoundScan | None = None

    @cached_property
    def kind(self) -> Kind:
        """How the input is read: ``scan`` (a mesh too), ``map`` or ``profile``."""
        if isinstance(self.source, Path):
            return self.meant_as or file_kind(self.source) or "scan"
        if isinstance(self.source, Profile):
            return "profile"
        return "map" if isinstance(self.source, HeightMap) else "scan"

    @cached_property
    def scan(self) -> FoundScan:
        """The paths of a scan's slice files and metadata files, as a `FoundScan`."""
        assert isinstance(self.source, Path)
        return self.found or find_scan(self.source)

    @property
    def files(self) -> tuple[Path, ...]:
        """The paths of all the input's files; none for an object in memory."""
        if not isinstance(self.source, Path):
            return ()
        return self.scan.files if self.kind == "scan" else (self.source,)

    @property
    def name(self) -> str:
        """The input's name: its folder's, its file's less the suffix, or its kind if in memory."""
        if not isinstance(self.source, Path):
            return "array" if isinstance(self.source, np.ndarray) else self.kind
        named = self.source.resolve() if self.source.name in ("", "..") else self.source
        stem = named.name if named.is_dir() else Path(named.name.removesuffix(".gz")).stem
        return stem.strip(" .") or "scan"

    @property
    def place(self) -> str:
        """The input's absolute path as text; for an object in memory, its name and hash."""
        if isinstance(self.source, Path):
            return str(self.source.resolve())
        return f"{self.name} {self.fingerprint}"

    @cached_property
    def fingerprint(self) -> str:
        """A hash, as text, that changes when the input's files or values do."""
        source = self.source
        if not isinstance(source, Path):
            return _digest(source)
        if not source.exists():
            raise InputError(f"{source} does not exist. Check the path.")
        try:
            return fingerprint.of_files(self.files)
        except OSError as error:
            raise InputError(f"{source} cannot be read: {error}. Check its permissions.") from None

    def under(self, settings: Settings) -> "Input":
        """Return this `Input`, marked as a profile if the settings pick columns of its table."""
        is_table = isinstance(self.source, Path) and self.kind == "map"
        return replace(self, meant_as="profile") if is_table and settings.columns else self

    def applicable(self, settings: Settings) -> Settings:
        """Return the settings, with defaults for those that do not apply to this kind of input."""
        return settings.with_defaults(self._inapplicable(settings))

    def unused_settings(self, settings: Settings) -> tuple[Message, ...]:
        """Return a note for each setting that was given and has no effect on this input."""
        case = KIND_NAMES[self._declared_kind]
        notes = [unused_note(name, case) for name in self._inapplicable(settings)]
        if settings.filter == "none" and not settings.cutoff_is_default:
            notes.append(unused_note("cutoff", '`filter="none"`'))
        return tuple(notes)

    def fingerprint_under(self, settings: Settings) -> str:
        """Return a hash of the input, of any mask, and of the settings that affect measuring."""
        settings = self.applicable(settings)
        values = settings.model_dump(mode="json", include={*MEASUREMENT, "cutoff_is_default"})
        mask = settings.mask_source
        if isinstance(mask, Path):
            try:
                values["mask"] = Input(mask, "scan").fingerprint
            except InputError as error:
                raise InputError(f"`mask=`: {error}") from None
        elif mask is not None:
            values["mask"] = _digest(mask if isinstance(mask, Scan) else np.atleast_3d(mask))
        return fingerprint.digest(self.fingerprint, values)

    def read(self, settings: Settings) -> Scan | HeightMap | Profile:
        """Return the scan, height map or profile, with the settings for reading applied to it."""
        source: Any = self.source
        settings = self.applicable(settings)
        if self.kind == "profile":
            return read_profile(source, **profile_options(settings))
        if self.kind == "map":
            return read_map(source, pixel_size_um=settings.pixel_size, **_height_options(settings))
        # Imported here so that a profile need not wait for the imaging libraries.
        from surfscan.io.scans import open_scan

        return open_scan(
            self.scan if isinstance(source, Path) else source, **scan_options(settings)
        )

    @cached_property
    def _declared_kind(self) -> InputKind:
        """The input's kind, to look up which settings apply: scan, mesh, map or profile."""
        if self.kind == "scan" and isinstance(self.source, Path):
            return "mesh" if self.scan.is_mesh else "scan"
        return "mesh" if isinstance(self.source, Scan) and self.source.from_mesh else self.kind

    def _inapplicable(self, settings: Settings) -> list[str]:
        """Return the names of the given settings that do not apply to this kind of input."""
        return [n for n in settings.changed() if self._declared_kind not in SETTINGS[n].kinds]


def unused_note(setting: str, case: str) -> Message:
    """Return the note that a setting has no effect in this case, such as "a profile"."""
    return note(
        "unused-setting", "`{setting}=` has no effect with {case}.", setting=setting, case=case
    )


def scan_options(settings: Settings) -> dict[str, Any]:
    """Return the settings for reading a scan or a mesh, as keywords of `open_scan`."""
    return {
        "voxel_size_um": settings.voxel_size,
        "voxel_size_source": settings.voxel_size_source,
        "axis": settings.axis,
        "invert": settings.invert,
        "units": settings.units,
        "crop": settings.crop_slices,
        "mask": settings.mask_source,
    }


def profile_options(settings: Settings) -> dict[str, Any]:
    """Return the settings for reading a profile, as keywords of `read_profile`."""
    return {"step_um": settings.step, "columns": settings.columns, **_height_options(settings)}


def _height_options(settings: Settings) -> dict[str, Any]:
    """Return the settings ``units``, ``invalid`` and ``invert``, as a height reader's keywords."""
    return {"units": settings.units, "invalid": settings.invalid, "invert": settings.invert}


def as_input(source: Input | Source) -> Input:
    """Return a user's path, array or object as an `Input`, or refuse it."""
    if isinstance(source, Input):
        return source
    if isinstance(source, np.ndarray) and source.ndim < 3:
        raise InputError(
            "An array must be a scan, of slices, rows and columns. Heights need their scale: give "
            "a surfscan.texture.Profile or a surfscan.texture.HeightMap."
        )
    if isinstance(source, InMemory):
        return Input(source)
    try:
        return Input(Path(source))
    except TypeError:
        raise InputError(
            f"A {type(source).__name__} cannot be rated. Give a path, an array, a Scan, a Profile "
            "or a HeightMap."
        ) from None


def _digest(source: InMemory) -> str:
    """Return a hash of the values, shape and scale of an array, scan, height map or profile."""
    arrays: Iterable[np.ndarray]
    form: tuple
    if isinstance(source, np.ndarray):
        arrays, form = source, (source.shape, source.dtype.str)
    elif isinstance(source, Scan):
        readers = filter(None, (source.read, source.mask))
        arrays = (read(index) for read in readers for index in range(source.shape[0]))
        form = (source.shape, source.voxel_size_um)
    elif isinstance(source, Profile):
        arrays, form = (source.x_um, source.z_um), ()
    else:
        arrays, form = source.z_um, (source.z_um.shape, source.pixel_size_um)
    state = hashlib.sha256()
    for array in arrays:
        state.update(array.tobytes())
    return fingerprint.digest(*form, state.hexdigest())
