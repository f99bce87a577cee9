"""The output folder: one writer at a time, results swapped in whole, users' files left alone."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from surfscan.errors import AnalysisError, InputError
from surfscan.messages import note

_WORK = ".surfscan"
_OVERVIEW_MARKS = {"summary.csv": b"failed_profiles", "index.html": b'content="surfscan'}
_WAITS_S = (0.05, 0.2, 0.5, 1.0, 0.0)  # between tries to rename a file that is in use


@contextmanager
def writing_to(output: Path, say: Callable[[str], None]) -> Iterator[None]:
    """Lock the output folder for a ``with`` block, and clear up what a killed run left there."""
    try:
        for part in ("staged", "replaced"):
            (output / _WORK / part).mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(output / _WORK / "lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            words = "Another run is writing to {folder}; waiting for it to finish."
            say(note("folder-in-use", words, folder=output))
            lock.acquire()
    except OSError as error:
        raise InputError(f"Cannot write to {output}: {error}. Choose another `output=`.") from None
    with ExitStack() as leaving:
        leaving.callback(lock.release)
        leaving.callback(_tidy, output)
        _tidy(output)
        yield


def new_stage(output: Path) -> Path:
    """Return the path of a new temporary folder for files on their way into ``output``.

    It is deleted when the output folder's lock is released.
    """
    return new_folder(output / _WORK / "staged")


def new_folder(parent: Path) -> Path:
    """Make an empty folder with a random name in ``parent``, and return its path."""
    # Not mkdtemp: on Windows, all that is made in its folder stays private to its owner.
    folder = parent / secrets.token_hex(4)
    folder.mkdir()
    return folder


def publish(stage: Path, target: Path) -> None:
    """Replace the result folder ``target`` by the folder ``stage`` in one step.

    Files that the user put into ``target`` are kept.
    """
    for file in stage.iterdir():
        _flush(file)
    if target.is_symlink() or target.is_file():
        raise InputError(f"{target} is in the way of a result. Move it, or change `output=`.")
    if not target.exists():
        _move(stage, target)
        return
    ours = _own_files(target)
    for file in stage.iterdir():
        if file.name not in ours and os.path.lexists(target / file.name):
            raise _not_ours(target / file.name)
    old = target.parent / _WORK / "replaced" / target.name
    _move(target, old)
    try:
        _move(stage, target)
    finally:
        _retire(old, target)


def replace_file(target: Path, write: Callable[[Path], object], output: Path) -> None:
    """Have ``write`` make a file under ``output``, then move it over ``target`` in one step."""
    stage = new_stage(output)
    try:
        write(stage / target.name)
        _flush(stage / target.name)
        _move(stage / target.name, target)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def check_ours(output: Path, marks: Mapping[str, bytes] = _OVERVIEW_MARKS) -> None:
    """Raise InputError if an output file, such as ``summary.csv``, exists and is not surfscan's.

    ``marks`` gives each file's name, and the bytes that surfscan's own has near its start.
    """
    for name, mark in marks.items():
        with suppress(FileNotFoundError, NotADirectoryError), (output / name).open("rb") as file:
            if mark not in file.read(1024):
                raise _not_ours(output / name)


def _not_ours(file: Path) -> InputError:
    """Return the InputError which says that surfscan did not write a file and would replace it."""
    return InputError(
        f"{file} was not written by surfscan and would be replaced. Move it, or choose "
        "another `output=`."
    )


def _tidy(output: Path) -> None:
    """Finish or undo interrupted replacements of results, and delete all temporary folders."""
    for old in list((output / _WORK / "replaced").iterdir()):
        _retire(old, output / old.name)
    for stage in list((output / _WORK / "staged").iterdir()):
        shutil.rmtree(stage, ignore_errors=True)


def _retire(old: Path, target: Path) -> None:
    """Move users' files from a replaced result into the new one, and delete the old result.

    If no new one arrived in ``target``, the old one goes back. Killed at any point, this can be run
    again.
    """
    if not target.exists():
        _move(old, target)
        return
    ours = _own_files(old)
    for file in list(old.iterdir()):
        if file.name not in ours:
            _move(file, target / file.name)
    # Once among the staged files, what is left needs no list to say that it is ours.
    discarded = new_stage(target.parent)
    _move(old, discarded / "old")
    shutil.rmtree(discarded, ignore_errors=True)


def _own_files(folder: Path) -> frozenset[str]:
    """Return the names of the files in a result's folder that surfscan wrote."""
    from surfscan.results.store import own_files  # slow to import

    return own_files(folder)


def _move(source: Path, target: Path) -> None:
    """Rename a file or folder, retrying for up to two seconds if permission is denied.

    Windows refuses while any file concerned is open, as in a virus scanner or Excel.
    """
    for wait_s in _WAITS_S:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait_s)
    held = source if _WORK in target.parts else target
    raise AnalysisError(
        f"{held} cannot be replaced: it is read-only, or it or a file in it is open in another "
        "program. Close that, and run the same command again; finished scans are kept."
    )


def _flush(file: Path) -> None:
    """Force a file onto the disk, so that a full disk shows before the rename and not after."""
    with file.open("rb+") as opened:
        os.fsync(opened.fileno())
