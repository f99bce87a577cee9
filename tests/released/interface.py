"""What a program can rely on: public names with their arguments, flags and table columns.

With a release's code on the path, it prints that release's record:
python interface.py > format_N.json
"""

import dataclasses
import importlib
import inspect
import json
import re
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

PACKAGES = ("", ".scan", ".texture", ".fracture", ".fatigue", ".synth")
# Reachable, but in no page of the manual: how the stages hand work to each other.
MACHINERY = re.compile(r"\.(geometries\.|placed_faces\.|sampler|settings\.(contents|holding))")


def arguments(function):
    """Each as name, kind and default; a default that is no plain value is only said to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | None) else "optional"

    listed = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {default(p.default)}" for p in listed]


def members(cls):
    names = {name for name in dir(cls) if not name.startswith(("_", "model_"))}
    if hasattr(cls, "model_fields"):
        return {
            name: []
            for name in cls.model_fields | vars(cls)
            if not name.startswith(("_", "model_"))
        }
    if dataclasses.is_dataclass(cls):
        names |= {f.name for f in dataclasses.fields(cls) if not f.name.startswith("_")}
    found = {name: getattr(cls, name, None) for name in sorted(names)}
    return {
        name: arguments(value) if inspect.isfunction(value) or inspect.ismethod(value) else []
        for name, value in found.items()
    }


def public_names():
    """Each name of the API reference by its import path, with what it stands for."""
    figures = importlib.import_module("surfscan.report.fatigue_figures")
    public = [(figures, [name for name in vars(figures) if name.startswith("plot_")])]
    public += [(m, m.__all__) for m in (importlib.import_module(f"surfscan{p}") for p in PACKAGES)]
    return {f"{m.__name__}.{name}": getattr(m, name) for m, listed in public for name in listed}


def python_names():
    names = {}
    for path, value in public_names().items():
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        names[path] = [] if is_error else arguments(value)
        if inspect.isclass(value) and not is_error:
            names |= {f"{path}.{member}": of for member, of in members(value).items()}
    return names


def own_classes(hint):
    """The classes of surfscan that a type annotation names."""
    if inspect.isclass(hint) and hint.__module__.startswith("surfscan."):
        return [hint]
    return [cls for inner in get_args(hint) for cls in own_classes(inner)]


def classes_returned(function):
    function = inspect.unwrap(function)
    hint = getattr(function, "__annotations__", {}).get("return")
    return own_classes(eval(hint, function.__globals__) if isinstance(hint, str) else hint)


@cache
def classes_held(cls, member):
    """The classes of surfscan that an attribute holds, or that a method returns."""
    value = getattr(cls, member, None)
    function = getattr(value, "fget", None) or getattr(value, "func", value)
    if inspect.isroutine(function):
        return classes_returned(function)
    if hasattr(cls, "model_fields"):
        return own_classes(getattr(cls.model_fields.get(member), "annotation", None))
    return own_classes(get_type_hints(cls).get(member))


def returned_members(skip_public=False):
    """The members of all that public names return or hold, by the way a program reaches them.

    ``surfscan.compare.table`` is a member of what ``compare`` returns. No class is named, so one
    that is not public may be renamed or moved. A record skips public classes: it has them by name.
    """
    public = public_names()
    skipped = tuple(filter(inspect.isclass, public.values())) if skip_public else ()
    found = {}

    def visit(path, cls, above):
        for member, of in members(cls).items():
            found[f"{path}.{member}"] = of
            for held in classes_held(cls, member):
                if held not in (cls, *above):
                    visit(f"{path}.{member}", held, (cls, *above))

    for path, value in public.items():
        if inspect.isclass(value) and not issubclass(value, Exception):
            visit(path, value, skipped)
        elif not inspect.isclass(value):
            for cls in {*classes_returned(value)} - {*skipped}:
                visit(path, cls, skipped)
    return {path: found[path] for path in sorted(found) if not MACHINERY.search(path)}


def literals(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [value for inner in get_args(hint) for value in literals(inner)]


def flags():
    from typer.main import get_command

    from surfscan.cli.app import app

    def of(command, path):
        options = [p for p in command.params if p.param_type_name == "option"]
        given = inspect.signature(command.callback).parameters if command.callback else {}
        hints = {name: parameter.annotation for name, parameter in given.items()}
        choices = [f"{p.opts[0]} {c}" for p in options for c in literals(hints.get(p.name))]
        yield path, [flag for p in options for flag in (*p.opts, *p.secondary_opts)] + choices
        for name, inner in getattr(command, "commands", {}).items():
            yield from of(inner, f"{path} {name}")

    return dict(of(get_command(app), "surfscan"))


def columns():
    from surfscan.results.summary import SUMMARY_COLUMNS
    from surfscan.results.tables import COLUMNS

    return {name: list(of) for name, of in (COLUMNS | {"summary": SUMMARY_COLUMNS}).items()}


def settings():
    from surfscan.settings import Settings

    return list(Settings.model_fields)


if __name__ == "__main__":
    names = python_names()
    returned = {path: of for path, of in returned_members(True).items() if path not in names}
    record = {"python": names, "returned": returned, "flags": flags(), "columns": columns()}
    print(json.dumps(record | {"settings": settings()}, indent=1))
