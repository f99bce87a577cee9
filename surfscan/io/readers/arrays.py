"""NumPy's arrays and .npy files, as volumes or heights, and MATLAB's .mat. No pickle is loaded."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from surfscan.errors import InputError
from surfscan.io.heights import HeightsKind, Reading, as_floats, check_size, kind_of_shape
from surfscan.io.raw import open_raw
from surfscan.io.refusals import refusing_damage
from surfscan.io.scratch import reslice
from surfscan.io.volume import Volume, check_dtype, stack_shape

_LEAST_ARRAY_POINTS = 8


def open_array(array: np.ndarray) -> Volume:
    """Return a NumPy array as a read-only volume, without copying it."""
    shape = stack_shape(array.shape, "The array")
    view = np.asarray(array).reshape(shape).view()
    view.flags.writeable = False
    return Volume(shape, view.dtype, lambda index: view[index])


def open_npy(path: Path) -> Volume:
    """Return the volume in a .npy file, in either memory order."""
    stored_shape, column_major, dtype, offset = _header(path)
    check_dtype(dtype, path)
    shape = stack_shape(stored_shape, path)
    if not column_major:
        return open_raw(path, path, shape, dtype, offset)
    turned = reslice(open_raw(path, path, shape[::-1], dtype, offset), 2)
    return replace(turned, shape=shape, read=lambda index: turned.read(index).T)


def _header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """Return a .npy file's shape, whether it is column-major, its type, and its data's offset."""
    with path.open("rb") as file:
        major, _ = npy.read_magic(file)
        read_header = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        return *read_header(file), file.tell()


def npy_is_stack(path: Path) -> bool:
    """Return whether a .npy file has more than two dimensions."""
    return len(_header(path)[0]) > 2


def npy_kind(path: Path) -> HeightsKind | None:
    """Return "map" or "profile" for a .npy file, by its array's shape; None for a volume."""
    shape = np.load(path, mmap_mode="r").shape
    return None if len(shape) > 2 else kind_of_shape(shape)


def mat_kind(path: Path) -> HeightsKind:
    """Return "map" or "profile" for a MATLAB file, by the shape of its largest array."""
    from scipy.io import whosmat

    return kind_of_shape(max((shape for _, shape, _ in whosmat(path)), key=np.prod))


def read_npy(path: Path) -> Reading:
    """Return a `Reading` of the heights, and any positions, in a .npy file, without units."""
    with refusing_damage(path, "a NumPy array"):
        return _from_array(np.load(path, mmap_mode="r"), path)


def read_mat(path: Path) -> Reading:
    """Return a `Reading` of the heights in a MATLAB file: its array z, or its only large array."""
    from scipy.io import loadmat, whosmat

    with refusing_damage(path, "a MATLAB file before version 7.3"):
        shapes = {name: s for name, s, _ in whosmat(path) if np.prod(s) >= _LEAST_ARRAY_POINTS}
        names = [name for name in shapes if name.lower() == "z"] or list(shapes)
        if len(names) != 1:
            raise InputError(
                f"{path} is a MATLAB file of {len(names)} arrays, which is not supported. Save "
                "the heights alone, or name them z."
            )
        check_size(shapes[names[0]], path)
        return _from_array(loadmat(path, variable_names=names)[names[0]], path)


def _from_array(array: np.ndarray, path: Path) -> Reading:
    """Return an array as a `Reading` of heights; two rows or columns are positions and heights."""
    check_size(array.shape, path)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{path} holds {array.dtype} values, not heights. Save real numbers.")
    values = as_floats(np.squeeze(array))
    if values.ndim == 2 and 2 in values.shape:
        x, z = values.T if values.shape[1] == 2 else values
        return Reading(values=z, x=x.astype(float))
    if values.ndim == 2 and 3 in values.shape:
        raise InputError(f"{path} lists x, y and z, which is not supported here. Save it as text.")
    return Reading(values=np.atleast_1d(values))
