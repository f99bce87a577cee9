"""The two ways a call can end without a result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class SurfscanError(Exception):
    """A failure whose message is written for the user, with the warnings gathered before it."""

    warnings: tuple[str, ...] = ()


class InputError(SurfscanError, ValueError):
    """The call or its input was refused; the message gives cause and remedy. Exit status 2."""


class AnalysisError(SurfscanError, RuntimeError):
    """Acceptable input could not be analysed. Exit status 1."""


@contextmanager
def carrying_warnings(warnings: Iterable[str]) -> Iterator[None]:
    """Attach these warnings to any `SurfscanError` that the block raises: they often explain it."""
    try:
        yield
    except SurfscanError as error:
        error.warnings = tuple(dict.fromkeys((*warnings, *error.warnings)))
        raise
