"""Warnings and notes that programs can tell apart without reading their words."""

from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Any, Literal, Self

from surfscan.units import format_length

Level = Literal["warning", "note"]
"""A warning tells the user what to do. A note is worth knowing, and asks for nothing."""


class Message(str):
    """A warning or a note, with a fixed ``code`` and the ``values`` that it reports.

    It is also its own sentence, since released programs treat warnings as text. surfscan's own
    logic reads only the code, the level and the values, so the sentence may be reworded freely.
    """

    code: str
    level: Level
    values: Mapping[str, Any]

    def __new__(
        cls,
        words: str,
        code: str = "",
        level: Level = "warning",
        values: Mapping[str, Any] | None = None,
    ) -> Self:
        message = super().__new__(cls, words)
        message.code, message.level, message.values = code, level, dict(values or {})
        return message


class _Wording(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        return format_length(value) if format_spec == "length" else format(value, format_spec)


def warning(code: str, template: str, /, **values: Any) -> Message:
    """Return a warning whose sentence is ``template`` filled in with ``values``.

    The template is as for `str.format`, and ``{x_um:length}`` writes a length with its unit. A
    user's text goes in as a value, never into the template, where its braces would be read.
    """
    return Message(_Wording().format(template, **values), code, "warning", values)


def note(code: str, template: str, /, **values: Any) -> Message:
    """Return a note whose sentence is ``template`` filled in with ``values``, as in `warning`."""
    return Message(_Wording().format(template, **values), code, "note", values)


def as_messages(warnings: Iterable[str], notes: Iterable[str] = ()) -> tuple[Message, ...]:
    """Return one tuple of `Message` objects: the given warnings, then the given notes.

    A plain string gets an empty code.
    """
    groups: dict[Level, Iterable[str]] = {"warning": warnings, "note": notes}
    return tuple(
        Message(text, getattr(text, "code", ""), level, getattr(text, "values", None))
        for level, texts in groups.items()
        for text in texts
    )


def warnings_in(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Return the warnings among these messages, in their order."""
    return tuple(message for message in messages if message.level == "warning")


def notes_in(messages: Iterable[Message]) -> tuple[Message, ...]:
    """Return the notes among these messages, in their order."""
    return tuple(message for message in messages if message.level == "note")
