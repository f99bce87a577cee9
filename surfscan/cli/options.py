"""The commands' options. Those of the settings are made from `surfscan.declarations`."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, TypeVar, get_args

import typer

from surfscan.declarations import SETTINGS, InputKind, Setting, settings_of
from surfscan.flags import flag_of, with_flags

Command = TypeVar("Command", bound=Callable[..., None])

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SCAN_READING = settings_of("reading", kinds=("scan", "mesh"))


def option(metavar: str, text: str) -> Any:
    """Return a Typer option with this help text, whose value is shown as ``metavar``."""
    return typer.Option(metavar=metavar, help=text)


def length(text: str) -> Any:
    """Return a Typer option that takes a length with its unit, such as 200um."""
    return option("LENGTH", text)


def with_options(flags: Sequence[inspect.Parameter]) -> Callable[[Command], Command]:
    """Return a decorator that gives a command these flags, which it takes in its ``**keywords``.

    In the help, they follow the command's own parameters of the same kind.
    """

    def decorate(command: Command) -> Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        signature = inspect.Signature(sorted([*own, *flags], key=lambda p: p.kind))
        command.__signature__ = signature  # type: ignore[attr-defined]
        command.__annotations__ = command.__annotations__ | {p.name: p.annotation for p in flags}
        return command

    return decorate


def with_settings(names: Iterable[str]) -> Callable[[Command], Command]:
    """Return a decorator that gives a command a flag for each of these settings.

    The command takes their values in its ``**keywords``, with None for a flag that was not given.
    """
    kind = inspect.Parameter.KEYWORD_ONLY
    flags = [
        inspect.Parameter(name, kind, default=None, annotation=_option_of(SETTINGS[name]))
        for name in names
    ]
    return with_options(flags)


def _option_of(setting: Setting) -> Any:
    """Return the annotated type from which Typer makes a setting's flag."""
    flag = flag_of(setting.name)
    spelling = f"{flag}/--no-{flag[2:]}" if setting.switch else flag
    details = typer.Option(spelling, metavar=setting.notation.metavar, help=_help_of(setting))
    return Annotated[(setting.notation.flag_type or setting.type) | None, details]


def _help_of(setting: Setting) -> str:
    """Return a flag's help: the kinds of input that it is for, its meaning and its default."""
    sentences = [with_flags(setting.help)]
    if setting.kinds != get_args(InputKind):
        sentences.insert(0, f"({', '.join(setting.kinds)})")
    if setting.repeatable:
        sentences.append("Repeatable.")
    elif setting.default is not None and setting.type is not bool:
        sentences.append(f"Default: {setting.notation.write(setting.default)}.".replace(".0.", "."))
    return " ".join(sentences)
