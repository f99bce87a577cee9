"""Roughness, notch stress intensity and fatigue strength from micro-CT scans.

`rate` does the whole job. Each stage also works alone, on arrays: see `surfscan.scan`,
`surfscan.texture`, `surfscan.fracture`, `surfscan.fatigue` and `surfscan.synth`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from surfscan.errors import AnalysisError, InputError, SurfscanError

if TYPE_CHECKING:
    from surfscan.api import Rating, load, rate, rate_batch

__all__ = ["AnalysisError", "InputError", "Rating", "SurfscanError", "load", "rate", "rate_batch"]

_STAGES = ("scan", "texture", "fracture", "fatigue", "synth")


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts at once.
    if name in __all__:
        return getattr(import_module("surfscan.api"), name)
    if name in _STAGES:
        return import_module(f"surfscan.{name}")
    raise AttributeError(f"module 'surfscan' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_STAGES]
