"""HDF5 and NeXus files: which dataset is the volume, its voxel size, and its slices."""

import math
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from surfscan.errors import InputError
from surfscan.io.refusals import cut_short, refusing_damage, unsupported
from surfscan.io.scratch import Scratch
from surfscan.io.sidecars import dataset_named_in
from surfscan.io.text import decode, read_bytes
from surfscan.io.volume import Volume, stack_shape
from surfscan.io.voxel_size import Calibration, from_float32
from surfscan.messages import Message, note, warning
from surfscan.units import unit_in_um

SLAB_BYTES = 256 << 20
_HDF4 = b"\x0e\x03\x13\x01"

PATIENCE_S = 20.0  # and as much again for each gigabyte of the file

# What NXtomo and Data Exchange keep beside their radiographs.
_BESIDE_PROJECTIONS = ("image_key", "data_white", "data_dark")
_VOXEL_SIZE = re.compile(r"(?:element|voxel)[ _]?size(?:_(\w+))?", re.IGNORECASE)
_MOST_GROUPS = 10_000


_Steps = tuple[str, list[float], list[str]]  # the source, and a step and unit for each axis


@dataclass(frozen=True)
class Layout:
    """A volume: the dataset ``name`` in the file ``holder``, with its slices along ``axis``.

    Each of its chunks spans ``chunk_slices`` slices. ``filters`` are the codes of its compression.
    """

    holder: Path
    name: str
    shape: tuple[int, int, int]
    dtype: np.dtype
    axis: int
    chunk_slices: int
    filters: tuple[int, ...]
    calibrations: tuple[Calibration, ...]
    warnings: tuple[Message, ...]


def open_hdf5(path: Path) -> Volume:
    """Return the volume in an HDF5 or NeXus file."""
    if read_bytes(path, 4) == _HDF4:
        raise unsupported(path, "the older format HDF4", "Convert it to HDF5, as with h4toh5.")
    layout = layout_of(path)
    _check_filters(layout.filters, path)
    chosen = note("dataset-read", "The volume is the dataset {dataset}.", dataset=layout.name)
    messages = (*layout.warnings, chosen)
    return Volume(layout.shape, layout.dtype, _reader(layout), layout.calibrations, messages)


def data_file(path: Path) -> Path:
    """Return the path of the HDF5 file with the voxels, to which a NeXus file may only link."""
    holder = layout_of(path).holder
    return path.with_name(holder.name) if holder.parent.samefile(path.parent) else holder


def _reader(layout: Layout) -> Callable[[int], np.ndarray]:
    """Return a function that reads one slice of the dataset."""
    count, plane = layout.shape[0], layout.shape[1:]
    plane_bytes = math.prod(plane) * layout.dtype.itemsize
    depth = max(min(layout.chunk_slices, SLAB_BYTES // plane_bytes), 1)

    def slab(start: int) -> np.ndarray:
        part = (*[0] * layout.axis, slice(start, start + depth))
        with refusing_damage(layout.holder), _open(layout.holder) as file:
            return file[layout.name][part].reshape(-1).view(np.uint8)

    if depth == 1:
        return lambda index: slab(index).view(layout.dtype).reshape(plane)
    # A chunk that spans many slices would be unpacked once for each, so all are unpacked once.
    scratch = Scratch(lambda: (slab(i).data for i in range(0, count, depth)), count * plane_bytes)
    return lambda index: scratch.plane(plane, layout.dtype, index * plane_bytes)


def _check_filters(codes: tuple[int, ...], path: Path) -> None:
    """Refuse a compression filter that is not installed."""
    from h5py import h5z

    for code in codes:
        if not h5z.filter_avail(code):
            with suppress(ImportError):
                __import__("hdf5plugin")  # which registers Blosc, LZ4, Zstandard and others
        if not h5z.filter_avail(code):
            remedy = "Run 'pip install hdf5plugin', or save it with gzip compression."
            raise unsupported(path, f"compression by HDF5 filter {code}", remedy)


def layout_of(path: Path) -> Layout:
    """Return the `Layout` of an HDF5 file's volume: dataset name, shape, type and voxel sizes.

    The dataset is the one that scan.toml names, or that is evidently the volume. It is looked up in
    a process of its own, which can be stopped: the HDF5 library can loop for ever on a damaged
    file.
    """
    changed = path.stat().st_mtime_ns, path.parent.stat().st_mtime_ns  # a linked file may come
    named = dataset_named_in(path.parent)
    answer = _ask_process(path.absolute(), named, path.stat().st_size, changed)
    if isinstance(answer, str):
        raise InputError(answer)
    return answer


def _open(path: Path) -> Any:
    """Return an HDF5 file, open for reading."""
    import h5py

    # Locks fail on many network drives, and nothing is written.
    return h5py.File(path, "r", locking=False)


@lru_cache(256)
def _ask_process(path: Path, named: str | None, size: int, _changed: object) -> Layout | str:
    """Return the `Layout` of an HDF5 file's volume, or an error text, from a child process.

    The answer is cached until the file changes.
    """
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as layout; layout.serve()"],
            input=pickle.dumps((path, named)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            timeout=PATIENCE_S * (1 + size / 1e9),
            check=True,
        )
    except subprocess.TimeoutExpired as error:
        fault = f"did not finish with it in {error.timeout:.0f} s"
    except subprocess.CalledProcessError as error:
        fault = f"ended with status {error.returncode}"
    else:
        return pickle.loads(child.stdout)
    return f"{path} is probably damaged: the HDF5 library {fault}. Copy or export it again."


def serve() -> None:
    """Read a pickled HDF5 path and dataset name from stdin; pickle `look_up`'s result to stdout."""
    pickle.dump(look_up(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def look_up(path: Path, named: str | None) -> Layout | str:
    """Return an HDF5 volume's `Layout` (dataset, shape, type, voxel sizes), or an error text."""
    try:
        with refusing_damage(path), _open(path) as file:
            dataset, warnings = _choose_dataset(file, path, named)
            axes, creation = _long_axes(dataset), dataset.id.get_create_plist()
            shape = stack_shape([dataset.shape[axis] for axis in axes], path)
            sizes, unused = _calibrations(dataset, path)
            return Layout(
                Path(dataset.file.filename).absolute(),
                dataset.name,
                shape,
                np.dtype(dataset.dtype.str),
                axes[0],
                dataset.chunks[axes[0]] if dataset.chunks else 1,
                tuple(creation.get_filter(i)[0] for i in range(creation.get_nfilters())),
                sizes,
                (*warnings, *_check_written(dataset, path), *unused),
            )
    except InputError as error:
        return str(error)


def _check_written(dataset: Any, path: Path) -> tuple[Message, ...]:
    """Return a tuple of one warning if some of an HDF5 dataset's chunks were never written, or ().

    HDF5 would fill them in silently. A dataset under half written, or with a source file missing,
    is refused.
    """
    if dataset.is_virtual:
        folder = Path(dataset.file.filename).parent
        sources = dataset.virtual_sources()
        for name in {source.file_name for source in sources} - {"."}:
            if not ((folder / name).is_file() or (folder / Path(name).name).is_file()):
                raise InputError(f"{path} links to {name}, which is missing. Put it beside it.")
        return ()
    if dataset.chunks:
        chunks = math.prod(-(-n // c) for n, c in zip(dataset.shape, dataset.chunks, strict=True))
        share = dataset.id.get_num_chunks() / chunks
    else:
        share = dataset.id.get_storage_size() / dataset.nbytes
    lack = f"only {math.floor(100 * share)} % of {dataset.name} was written"
    if share < (0.5 if dataset.chunks else 1):
        raise cut_short(path, lack)
    unwritten = warning(
        "dataset-unwritten",
        "In {name}, {lack}. Check that the export finished.",
        name=path.name,
        lack=lack,
    )
    return (unwritten,) if share < 1 else ()


def _long_axes(dataset: Any) -> list[int]:
    """Return the indices of a dataset's axes whose length is not 1."""
    return [axis for axis, size in enumerate(dataset.shape or ()) if size != 1]


def _choose_dataset(file: Any, path: Path, named: str | None) -> tuple[Any, tuple[Message, ...]]:
    """Return the h5py dataset that is a file's volume, and a tuple of warnings.

    The dataset ``named`` comes first, then the NeXus default signal, then the largest, with a
    warning if there are others.
    """
    members = list(_members(file, "", set()))
    volumes = {name: item for name, _, item in members if _is_volume(item)}
    listed = ", ".join(list(volumes)[:6]) or "none"
    if named:
        if (name := "/" + named.strip("/")) not in volumes and not _is_volume(file.get(name)):
            raise InputError(
                f"{path} has no volume {named}, which scan.toml names. It has: {listed}."
            )
        return file[name], ()
    raw = [item for _, group, item in members if any(key in group for key in _BESIDE_PROJECTIONS)]
    names = {item: name for name, item in volumes.items() if item not in raw}
    if not names:
        if broken := [name for name, _, item in members if item is None]:
            raise InputError(f"{path} links {broken[0]} to a file that is missing or unreadable.")
        if volumes:
            raise InputError(f"{path} holds projections, not slices. Give the reconstruction.")
        raise unsupported(path, "no three-dimensional dataset", "Save the volume as one dataset.")
    if (default := _default_signal(file)) in names:
        return default, ()
    largest, *others = sorted(names, key=lambda item: -item.size)
    how = f'put dataset = "{names[largest]}", or another name, in a file scan.toml beside it.'
    if others and 2 * others[0].size > largest.size:
        raise InputError(f"{path} holds several volumes: {listed}. To choose, {how}")
    chosen = warning(
        "largest-dataset-read",
        "{name} holds several volumes ({volumes}), and the largest was read. To choose, {how}",
        name=path.name,
        volumes=listed,
        how=how,
    )
    return largest, (chosen,) if others else ()


def _members(group: Any, prefix: str, seen: set) -> Iterator[tuple[str, Any, Any]]:
    """Yield the name, group and object of every dataset under a group; None for a broken link."""
    seen.add(group)
    for key in group:
        item = group.get(key)
        if not hasattr(item, "keys"):
            yield f"{prefix}/{key}", group, item
        elif item not in seen and len(seen) < _MOST_GROUPS:
            yield from _members(item, f"{prefix}/{key}", seen)


def _is_volume(item: Any) -> bool:
    """Return whether an HDF5 object is a three-dimensional dataset of numbers."""
    return hasattr(item, "shape") and len(_long_axes(item)) == 3 and item.dtype.kind in "buif"


def _default_signal(file: Any) -> Any:
    """Return the dataset that a NeXus file names as its main one, or None."""
    group = file
    for _ in ("entry", "data"):
        group = group.get(_text(group.attrs.get("default")) or ".", group)
    return group.get(_text(group.attrs.get("signal")) or ".")


def _calibrations(dataset: Any, path: Path) -> tuple[tuple[Calibration, ...], tuple[Message, ...]]:
    """Return an HDF5 dataset's voxel sizes as `Calibration`s, and warnings of unusable ones."""
    found, warnings = [], []
    for source, sizes, units in (*_from_axes(dataset), *_from_attributes(dataset)):
        factors = [unit_in_um(unit) for unit in units]
        if None in factors or not np.isfinite(sizes).all():
            warnings.append(
                warning(
                    "voxel-unit-unknown",
                    "The {key} in {name} gives no even step in a known unit.",
                    key=source,
                    name=path.name,
                )
            )
        elif sizes[1:] != [1, 1]:
            z, y, x = (size * (factor or 0) for size, factor in zip(sizes, factors, strict=True))
            found.append(Calibration(f"{source} in {path.name}", z, y, x))
    return tuple(found), tuple(warnings)


def _from_axes(dataset: Any) -> Iterator[_Steps]:
    """Yield (source label, three steps, three units) from an HDF5 volume's coordinate datasets.

    These are the ones that NXdata lists as axes, or else those named x, y and z.
    """
    group, kept = dataset.parent, _long_axes(dataset)
    listed = group.attrs.get("axes", dataset.attrs.get("axes", ()))
    names = re.findall(r"[^\s:,\[\]'\"]+", " ".join(map(_text, np.ravel(listed))))
    orders = [[names[i] for i in kept]] if len(names) == dataset.ndim else ["xyz", "zyx"]
    # If both orders fit and their steps differ, the two sizes conflict and are refused.
    for order in orders:
        axes = [group.get(name) for name in order]
        if all(
            getattr(axis, "shape", None) in ((dataset.shape[i],), (dataset.shape[i] + 1,))
            for axis, i in zip(axes, kept, strict=True)
        ):
            units = [_text(axis.attrs.get("units", axis.attrs.get("unit"))) for axis in axes]
            yield f"spacing of {', '.join(order)}", [_step(axis[()]) for axis in axes], units


def _step(positions: np.ndarray) -> float:
    """Return the step of evenly spaced positions, or NaN."""
    even, step = np.linspace(
        float(positions[0]), float(positions[-1]), len(positions), retstep=True
    )
    return from_float32(abs(step)) if np.abs(positions - even).max() <= 0.3 * abs(step) else np.nan


def _from_attributes(dataset: Any) -> Iterator[_Steps]:
    """Yield (key, three voxel sides, three units) from an HDF5 dataset's voxel size attribute.

    Only the nearest ``element_size_um``, ``voxel_size`` or the like counts.
    """
    group = dataset.parent
    for holder in (dataset.attrs, group.attrs, group, dataset.file.attrs):
        for key in holder:
            match = _VOXEL_SIZE.fullmatch(_text(key))
            if not match or (match[1] and not unit_in_um(match[1])):
                continue
            value = holder[key]
            if np.shape(value) not in ((), (1,), (3,)) or np.asarray(value).dtype.kind not in "uif":
                continue
            labels = getattr(value, "attrs", holder)
            keys = (f"{key}_units", f"{key}_unit", "units", "unit")
            unit = match[1] or next((_text(labels[k]) for k in keys if k in labels), "")
            yield key, [from_float32(v) for v in np.resize(np.asarray(value), 3)], [unit] * 3
            return


def _text(value: Any) -> str:
    """Return an attribute as text, whether it was stored as text, bytes or an array of one."""
    value = np.ravel(value)[0] if np.size(value) == 1 else None
    if isinstance(value, bytes):
        return decode(value)
    return str(value) if isinstance(value, str) else ""
