"""The checked values of the settings, merged from a recipe, flags or keywords, and a table's row.

The settings themselves are declared in `surfscan.declarations`.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from surfscan.declarations import (
    DEFAULT_CUTOFFS_UM,
    FILE_SETTINGS,
    SETTINGS,
    STORED,
    Declared,
)
from surfscan.errors import InputError
from surfscan.flags import setting_of
from surfscan.io.toml import read_toml, validate

_UNIT_SUFFIXES = {"_um": "µm", "_mpa": "MPa", "_deg": "°"}
_RESIDUAL = {"residual_stress", "residual_profile"}


class Settings(BaseModel, Declared):
    """A value for every setting. Lengths are given as text such as ``"8um"``, and held in µm.

    Stresses are in MPa, and every stress range is maximum less minimum. ``cutoff_is_default`` is
    true if no cut-off was asked for, so that others may stand in where the defaults do not fit.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cutoff_is_default: bool = True

    _voxel_size_source: str = "--voxel-size"
    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _objects: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        """Return whether two `Settings` have the same values, however those were given."""
        return isinstance(other, Settings) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def contents(self, key: str) -> Any:
        """Return the loaded contents of the file that a setting names; None if not loaded.

        They are a material card, a residual-stress profile or a mask's array.
        """
        return self._objects.get(key)

    def holding(self, key: str, name: str, contents: Any) -> Self:
        """Return a copy of the settings in which one names a file and carries its contents.

        Worker processes then need not open the file.
        """
        held = self.model_copy(update={key: name})
        held._given, held._objects = self._given | {key: name}, self._objects | {key: contents}
        return held

    def with_defaults(self, names: Collection[str]) -> Self:
        """Return these settings with the named ones at their defaults."""
        reset = self.model_copy(update={name: SETTINGS[name].default for name in names})
        reset._given = {key: value for key, value in self._given.items() if key not in names}
        reset._objects = {key: value for key, value in self._objects.items() if key not in names}
        return reset

    def changed(self) -> list[str]:
        """Return the names of the settings whose values are not their defaults."""
        return [name for name, of in SETTINGS.items() if getattr(self, name) != of.default]

    @property
    def voxel_size_source(self) -> str:
        """Where the user gave the voxel size, in words: the flag, a recipe or a table."""
        return self._voxel_size_source

    @property
    def crop_slices(self) -> tuple[slice, ...] | None:
        """The part of the scan to keep, as slice objects for slices, rows, columns; or None."""
        return self.crop and tuple(slice(*bounds) for bounds in self.crop)

    @property
    def mask_source(self) -> Any:
        """The user's own segmentation of the scan, as an array or a path; None if not given."""
        array = self.contents("mask")
        return Path(self.mask) if self.mask and array is None else array

    @property
    def files(self) -> set[Path]:
        """The set of resolved paths of the mask and residual-stress files in the settings."""
        names = [getattr(self, key) for key in FILE_SETTINGS if key != "material"]
        return {Path(name).resolve() for name in names if name}

    @property
    def wants_pores(self) -> bool:
        """Whether to find pores: the ``pores`` setting, or if unset whether a material is given."""
        return self.material is not None if self.pores is None else self.pores

    @property
    def wants_3d(self) -> bool:
        """Whether to solve notches in 3D: ``three_d``, or if unset whether a material is given."""
        return self.material is not None if self.three_d is None else self.three_d

    @model_validator(mode="before")
    @classmethod
    def _with_implied_values(cls, values: Any) -> Any:
        """Return the dict of given settings, with ``sweep`` and ``cutoff_is_default`` filled in.

        Unless given, both follow from which other settings are in the dict.
        """
        if not isinstance(values, dict):
            return values
        deepest = str(values.get("valleys")).casefold() == "deepest"
        sweep = "profiles" not in values and not deepest
        return {"sweep": sweep, "cutoff_is_default": "cutoff" not in values} | values

    @field_validator(*SETTINGS, mode="before")
    @classmethod
    def _read(cls, value: Any, info: ValidationInfo) -> Any:
        """Return a setting's value parsed from the user's notation, such as 8.0 for ``"8um"``."""
        name = info.field_name or ""
        return None if value is None else SETTINGS[name].notation.read(value, f"`{name}=`")

    @field_validator(*(name for name, setting in SETTINGS.items() if setting.limits))
    @classmethod
    def _within_limits(cls, value: Any, info: ValidationInfo) -> Any:
        """Return a setting's value, or refuse one that is beyond its declared limits."""
        name = info.field_name or ""
        try:
            return _limits_of(name).validate_python(value)
        except ValidationError as error:
            fault = error.errors()[0]["msg"].partition(" ")[2].replace(" after validation", "")
            raise ValueError(f"`{name}=`: {value!r} {fault}") from None

    @field_validator("cutoff_is_default")
    @classmethod
    def _only_of_the_defaults(cls, value: bool, info: ValidationInfo) -> bool:
        """Return ``cutoff_is_default`` as given, but False if the cut-offs are not the defaults."""
        return value and info.data.get("cutoff") == DEFAULT_CUTOFFS_UM

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        """Return the settings unchanged; raise InputError if two contradict each other."""
        if self.geometry == "outline" and self.model == "section":
            raise InputError(
                '`model="section"` reproduces the paper, which cuts radial profiles. '
                'Use `model="whole"` with `geometry="outline"`.'
            )
        if self.blur and not self.deblur:
            raise InputError("`blur=` is the blur to undo. Drop it, or drop `deblur=False`.")
        if self.residual_profile and self.residual_stress is not None:
            raise InputError("Give `residual_stress=` or `residual_profile=`, not both.")
        return self

    @model_serializer(mode="wrap")
    def _as_stored(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """Return a dict of the settings that a result stores, each as users would write it."""
        values = {name: value for name, value in dump(self).items() if name in STORED}
        return values | {
            name: SETTINGS[name].notation.write(value)
            for name, value in values.items()
            if name in SETTINGS and value is not None
        }


@cache
def _limits_of(name: str) -> TypeAdapter:
    """Return a pydantic `TypeAdapter` that checks a value against one setting's declared limits."""
    limits: Any = SETTINGS[name].limits
    bounded: Any = Annotated[SETTINGS[name].type, Field(**limits)]
    return TypeAdapter(bounded)


def make_settings(
    recipe: str | Path | None, given: Mapping[str, Any], *, complete: bool = True
) -> Settings:
    """Return checked `Settings` from a TOML recipe file, overridden by the given values.

    Values of None are ignored. With ``complete=False`` a setting may lack another that it needs,
    since a table of specimens may still give that.
    """
    settings, where = Settings(), "the settings"
    if recipe:
        settings._given = _read_recipe(Path(recipe))
        settings._voxel_size_source = f"the recipe {Path(recipe).name}"
        where = f"the recipe {Path(recipe).name} and the flags"
    settings = override(settings, given, where)
    return checked_complete(settings, where) if complete else settings


def checked_complete(settings: Settings, where: str) -> Settings:
    """Return the settings unchanged; raise InputError if one needs another that is missing.

    A load ratio needs a material, for example. ``where`` starts the error's message.
    """
    for name in settings.changed():
        if SETTINGS[name].needs_material and settings.material is None:
            raise InputError(f"{where}: `{name}=` needs a material. Add `material=NAME`.")
    if settings.required_life and not settings.required_stress_range:
        raise InputError(
            f"{where}: `required_life=` needs its load. Add `required_stress_range=MPA`."
        )
    return settings


def override(
    settings: Settings,
    given: Mapping[str, Any],
    where: str = "the settings",
    source: str = "--voxel-size",
) -> Settings:
    """Return new, checked `Settings` in which the given values replace the present ones.

    Values of None are ignored. ``where`` starts an error's message. ``source`` is recorded as the
    origin of a given voxel size.
    """
    given = dict(_as_setting(key, value) for key, value in given.items() if value is not None)
    replaced = set(given) | (_RESIDUAL if given.keys() & _RESIDUAL else set())
    values = {key: value for key, value in settings._given.items() if key not in replaced} | given
    objects = {key: value for key, value in settings._objects.items() if key not in replaced}
    for key in given.keys() & FILE_SETTINGS:
        if not isinstance(given[key], str | PathLike | int | float):
            objects[key], values[key] = given[key], getattr(given[key], "name", "(an object)")
    if "mask" not in objects and isinstance(values.get("mask"), str | PathLike) and values["mask"]:
        values["mask"] = Path(values["mask"]).absolute()  # a worker may run in another folder
    changed = validate(Settings, values, where)
    changed._given, changed._objects = values, objects
    changed._voxel_size_source = source if "voxel_size" in given else settings.voxel_size_source
    return changed


def path_beside(key: str, name: str, folder: Path) -> str:
    """Return as text the path of a file that a recipe or table names, joined to its ``folder``.

    The name of a built-in material is returned unchanged.
    """
    path = folder / name.replace("\\", "/")
    is_card_name = key == "material" and not re.search(r"[./\\]", name) and not path.is_file()
    return name if is_card_name else str(path)


def _as_setting(keyword: str, value: Any) -> tuple[str, Any]:
    """Return the setting's name and value that a Python keyword argument stands for.

    ``voxel_size_um=8`` gives ``("voxel_size", "8um")``. An unknown keyword is returned unchanged.
    """
    name = setting_of(keyword)
    unit = next((unit for end, unit in _UNIT_SUFFIXES.items() if keyword.endswith(end)), None)
    if name not in SETTINGS or unit not in (None, SETTINGS[name].notation.unit):
        return keyword, value  # to be refused as unknown
    if unit == "µm":
        many = isinstance(value, Iterable) and not isinstance(value, str)
        value = [f"{one}um" for one in value] if many else f"{value}um"
    return name, value


def _read_recipe(path: Path) -> dict[str, Any]:
    """Return a TOML recipe as a dict by setting name, with file names joined to its folder."""
    written = read_toml(path)
    values = {key.replace("-", "_"): value for key, value in written.items()}
    if len(values) < len(written):
        raise InputError(f"{path} sets one key twice, with - and with _. Remove one.")
    for key in FILE_SETTINGS:
        if isinstance(values.get(key), str):
            values[key] = path_beside(key, values[key], path.parent)
    return values
