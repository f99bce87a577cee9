"""Refusals that all readers share: a file that is missing, too large, damaged or unsupported."""

import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from surfscan.errors import InputError, SurfscanError

MAX_FILE_BYTES = 256 * 2**20

# How decoders say that a file is sound, but beyond them.
_BEYOND_DECODER = re.compile(
    r"unsupported|not supported|not implemented|requires the|all available|Forbidden", re.I
)


def check_file(path: Path, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse what is missing, not a file, or too large, without opening it."""
    try:
        status = path.stat()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise unreadable(path, error) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
        raise InputError(f"{path} is {kind}. Give the path of a file.")
    if status.st_size > max_bytes:
        raise InputError(
            f"{path} holds {status.st_size / 2**20:,.1f} MiB, over the limit of "
            f"{max_bytes / 2**20:g} MiB for such a file. Check that it is the right one; "
            "if so, export a smaller part of it."
        )


@contextmanager
def refusing_damage(path: Path, heights_format: str | None = None) -> Iterator[None]:
    """Turn whatever a library raises over a damaged file into a refusal that names the file.

    ``heights_format`` names the format of a profile or a map, whose remedy is not a scan's.
    """
    try:
        yield
    except SurfscanError:
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        if heights_format:
            raise InputError(
                f"{path} cannot be read as {heights_format} ({detail}). It is cut short or "
                "damaged, or a variant that is not supported. Export it again, or as text."
            ) from error
        if isinstance(error, MemoryError):
            raise
        if isinstance(error, OSError) and error.strerror:
            raise unreadable(path, error) from error
        if isinstance(error, NotImplementedError) or _BEYOND_DECODER.search(detail):
            feature = f"a feature that cannot be decoded ({detail})"
            raise unsupported(path, feature, "Export it as plain TIFF slices.") from error
        raise InputError(
            f"{path} is damaged, cut short or not what its name says ({detail}). "
            "Copy or export it again."
        ) from error


def unreadable(path: Path, error: OSError) -> InputError:
    """Return the `InputError` for a file that the operating system does not let surfscan read."""
    return InputError(f"{path} cannot be read: {error.strerror}.")


def cut_short(path: Path, detail: str) -> InputError:
    """Return the `InputError` for a file that holds less than its header says."""
    return InputError(f"{path} is cut short: {detail}. Copy or export it again.")


def unsupported(path: object, feature: str, remedy: str) -> InputError:
    """Return the `InputError` for a sound file with a feature that surfscan does not read."""
    return InputError(f"{path} is not supported: it has {feature}. {remedy}")
