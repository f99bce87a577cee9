"""TOML files that people write by hand, and checking them against a model."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from surfscan.errors import InputError
from surfscan.io.text import read_text

MAX_TOML_BYTES = 2**20

Model = TypeVar("Model", bound=BaseModel)

_HINTS = (
    (r"^```", "Remove the code fence round the text."),
    (r"[“”„‘’]", 'Use straight quotes (").'),
    (r"=\s*[+-]?\d+,\d+\s*(#|$)", "Write decimals with a point, and no thousands separator."),
    (r'=\s*"[^"]*\\', "Put text with backslashes in single quotes."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in lower case."),
    (r"=\s*[^\"'#]*[^\W\d_eE]", 'Put text, and a length with its unit, in quotes: "8um".'),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    """Return a TOML file's contents. A refusal quotes the line at fault."""
    text = read_text(path, max_bytes=MAX_TOML_BYTES)
    # Text pasted from a web page or a word processor brings no-break spaces.
    text = re.sub("[\u00a0\u202f]", " ", text).replace("\u200b", "")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        message = f"{path} is not valid TOML: {error}."
        if at := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(at[1]) - 1].strip()[:120]
            hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), "")
            message += f" The line reads {line!r}. {hint}"
        raise InputError(message.strip()) from None


def validate(model: type[Model], data: Mapping[str, Any], where: str) -> Model:
    """Return ``data`` as an instance of a pydantic model, or raise an error that lists every fault.

    Unknown keys are faults where the model sets ``extra="forbid"``. Choices ignore letter case.
    """
    try:
        return model.model_validate(_with_choices_as_declared(data, model))
    except ValidationError as error:
        # A misspelt key comes first, because it explains the missing one.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        sentences = dict.fromkeys(_explain(fault, model, data) for fault in faults)
        raise InputError(f"{where}: {' '.join(sentences)}") from None


def _with_choices_as_declared(value: Any, annotation: Any) -> Any:
    """Return nested data with each string that matches a `Literal` choice respelt as that choice.

    Letter case and surrounding spaces are ignored in matching.
    """
    if isinstance(value, list | tuple):
        items = [_with_choices_as_declared(item, annotation) for item in value]
        return items if isinstance(value, list) else tuple(items)
    if get_origin(annotation) is Literal and isinstance(value, str):
        choices = {str(choice).casefold(): choice for choice in get_args(annotation)}
        return choices.get(value.strip().casefold(), value)
    if isinstance(value, Mapping) and (fields := getattr(annotation, "model_fields", None)):
        types = {_key(name, field): field.annotation for name, field in fields.items()}
        return {key: _with_choices_as_declared(item, types.get(key)) for key, item in value.items()}
    for argument in get_args(annotation):
        value = _with_choices_as_declared(value, argument)
    return value


def _key(name: str, field: Any) -> str:
    """Return the TOML key of a model's field: its alias, or else its name."""
    return field.validation_alias if isinstance(field.validation_alias, str) else name


def _explain(fault: Mapping[str, Any], model: type[BaseModel], data: Mapping[str, Any]) -> str:
    """Return one of pydantic's faults as a sentence that names the key."""
    location = _written_location(fault["loc"], data, missing=fault["type"] == "missing")
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if fault["type"] == "extra_forbidden":
        names = [part for part in location if isinstance(part, str)]
        return f"Unknown key {key!r}. {_suggestion(names, model)}"
    if fault["type"] == "missing":
        return f"The key {key!r} is missing."
    if fault["type"] in ("value_error", "assertion_error"):
        reason = fault["msg"].partition(", ")[2].rstrip(".")
        named = not location or reason.lstrip("`").startswith((key, str(location[-1])))
        return f"{reason}." if named else f"{key}: {reason}."
    reason = "should be a table" if fault["type"] == "model_type" else fault["msg"]
    reason = re.sub(r"^Input |(?<=a valid )tuple", lambda m: "list" * (m[0] == "tuple"), reason)
    return f"{key or 'The content'} = {fault['input']!r:.80}: {reason}."


def _written_location(location: Sequence[Any], data: Any, *, missing: bool) -> list[str | int]:
    """Return the list of keys and indices that lead to a validation error in the user's data.

    pydantic's labels for the members of unions are left out.
    """
    parts = []
    for count, part in enumerate(location, start=1):
        is_key = isinstance(data, Mapping) and part in data
        is_index = isinstance(data, list | tuple) and part in range(len(data))
        if is_key or is_index:
            data = data[part]
        if is_key or is_index or (missing and count == len(location)):
            parts.append(part)
    return parts


def _suggestion(names: Sequence[str], model: type[BaseModel]) -> str:
    """Return advice on an unknown key: where it belongs, the nearest key, or the keys allowed."""
    *table, name = names
    known = list(_keys(model))
    siblings = [key[-1] for key in known if list(key[:-1]) == table]
    for key in known:
        if key[-1] == name:
            place = f"under [{'.'.join(key[:-1])}]" if key[:-1] else "above the first [table]"
            return f"It belongs {place}."
    for choices in ({s: s for s in siblings}, {key[-1]: ".".join(key) for key in known}):
        folded = {choice.lower(): shown for choice, shown in choices.items()}
        if nearest := difflib.get_close_matches(name.lower(), folded, n=1):
            return f"Did you mean {folded[nearest[0]]!r}?"
    return f"The keys here are: {', '.join(siblings)}." if siblings else "Remove it."


def _keys(annotation: Any, table: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield the path of every key that a type accepts, through nested models, unions and lists."""
    for argument in get_args(annotation):
        yield from _keys(argument, table)
    for name, field in getattr(annotation, "model_fields", {}).items():
        key = (*table, _key(name, field))
        yield key
        yield from _keys(field.annotation, key)
