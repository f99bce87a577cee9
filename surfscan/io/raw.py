"""Voxels stored one after another, plain or compressed, as a header elsewhere describes them."""

import bz2
import gzip
import math
import os
import zlib
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import BinaryIO, Literal

import numpy as np

from surfscan.errors import InputError
from surfscan.io.refusals import cut_short, refusing_damage
from surfscan.io.scratch import Scratch
from surfscan.io.volume import Volume

RAW_SUFFIXES = (".vol", ".raw")
# Deflate cannot pack tighter than about 1,032 to 1.
DEFLATE_RATIO = 1040
_CHUNK = 1 << 22

Compression = Literal["gzip", "zlib", "bzip2"]


def file_beside(header: Path, name: str) -> Path:
    """Return the path of the data file that a header names, even if both were moved or renamed."""
    named = PureWindowsPath(name.strip().strip('"'))
    if not named.anchor and (exact := header.parent.joinpath(*named.parts)).is_file():
        return exact
    present = {entry.casefold(): entry for entry in os.listdir(header.parent)}
    for candidate in (named.name, *(header.stem + suffix for suffix in RAW_SUFFIXES)):
        if candidate.casefold() in present:
            return header.parent / present[candidate.casefold()]
    return header.parent / (named.name or header.stem + RAW_SUFFIXES[0])


def data_length(header: Path, data: Path) -> int:
    """Return a data file's length in bytes; refuse its header if it is missing."""
    if not data.is_file():
        raise InputError(f"{header} describes {data.name}, which is missing. Put it beside it.")
    return data.stat().st_size


def read_plane(path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return the array of one slice, read from a byte offset in a raw file.

    A memory map would count towards resident memory.
    """
    plane = np.empty(shape, dtype)
    with refusing_damage(path), path.open("rb") as file:
        file.seek(offset)
        if file.readinto(plane.reshape(-1).view(np.uint8).data) < plane.nbytes:
            raise cut_short(path, "it ends within a slice")
    return plane


def read_framed(
    path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype, length: int
) -> tuple[tuple[bytes, bytes], np.ndarray] | None:
    """Return ((bytes before, bytes after), pixel array) for the one slice stored in a file.

    None if the file is not ``length`` bytes long.
    """
    plane = np.empty(shape, dtype)
    with refusing_damage(path), path.open("rb", buffering=0) as file:
        if os.fstat(file.fileno()).st_size != length:
            return None
        before = file.read(offset)
        if file.readinto(plane.reshape(-1).view(np.uint8).data) != plane.nbytes:
            return None
        return (before, file.read()), plane


def open_raw(
    header: Path, data: Path, shape: tuple[int, int, int], dtype: np.dtype, offset: int = 0
) -> Volume:
    """Return a `Volume` that reads slices on demand from a file of uncompressed voxels.

    An ``offset`` of -1 means that the voxels end the file.
    """
    size = math.prod(shape) * dtype.itemsize
    length = data_length(header, data)
    start = max(length - size, 0) if offset == -1 else offset
    # Spare bytes mean a wrong size or type, unless they are just a line end.
    if start < 0 or not 0 <= length - start - size <= 2:
        claim = (
            f"{header.name} describes {' × '.join(map(str, shape))} voxels of {dtype.name}, which "
            f"is {size:,} bytes, and it holds {max(length - start, 0):,}"
        )
        if length - start < size:
            raise cut_short(data, claim)
        raise InputError(f"{data} does not match its header: {claim}. Correct the header.")
    step = size // shape[0]
    return Volume(shape, dtype, lambda i: read_plane(data, start + i * step, shape[1:], dtype))


def open_compressed(
    header: Path,
    data: Path,
    shape: tuple[int, int, int],
    dtype: np.dtype,
    offset: int,
    compression: Compression,
    skip: int = 0,
) -> Volume:
    """Return a volume of compressed voxels, which are unpacked to a scratch file on first use.

    The stream starts ``offset`` bytes into the file, and the voxels ``skip`` bytes into the stream.
    """
    step = shape[1] * shape[2] * dtype.itemsize
    size = skip + shape[0] * step
    length = data_length(header, data) - offset
    claim = f"{header.name} describes {size:,} bytes of voxels, and it holds"
    if compression != "bzip2" and size > DEFLATE_RATIO * length:
        raise cut_short(data, f"{claim} only {max(length, 0):,} compressed")

    def unpack() -> Iterator[bytes]:
        done = 0
        with refusing_damage(data), data.open("rb") as file:
            file.seek(offset)
            for chunk in _chunks(file, compression):
                done += len(chunk)
                if done > size:
                    raise InputError(f"{data} does not match its header: {claim} more.")
                yield chunk
        if done < size:
            raise cut_short(data, f"{claim} {done:,}")

    scratch = Scratch(unpack, size)

    if compression == "gzip":
        # A whole gzip stream ends with its length. If this one does not, find out why now.
        ending = read_plane(data, offset + length - 4, (1,), np.dtype("<u4"))
        if int(ending[0]) != size % 2**32:
            for _ in unpack():
                pass
    return Volume(shape, dtype, lambda i: scratch.plane(shape[1:], dtype, skip + i * step))


def _chunks(file: BinaryIO, compression: Compression) -> Iterator[bytes]:
    """Yield a compressed stream's unpacked bytes, a few MiB at a time."""
    if compression != "zlib":
        with gzip.open(file) if compression == "gzip" else bz2.open(file) as stream:
            yield from iter(lambda: stream.read(_CHUNK), b"")
        return
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
    while not inflater.eof:
        packed = inflater.unconsumed_tail or file.read(_CHUNK)
        chunk = inflater.decompress(packed, _CHUNK)
        if not packed and not chunk:
            raise EOFError("the compressed data end early")
        yield chunk
