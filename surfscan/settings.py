"""What a rating is asked to do: flags, recipe keys and Python keywords share these names."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from surfscan.errors import InputError
from surfscan.files.toml import read_toml, validate
from surfscan.flags import flag_of
from surfscan.units import parse_length, parse_lengths, parse_range


def _length(value: Any, info: ValidationInfo) -> float:
    return parse_length(str(value), flag_of(info.field_name or ""))


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number, not true or false")
    return value


_as_text = PlainSerializer(lambda um: f"{um:.12g}um")
_Length = Annotated[float, BeforeValidator(_length), _as_text]
_Micrometres = Annotated[float, _as_text]
_Number = Annotated[float, BeforeValidator(_no_truth_value)]
_Positive = Annotated[_Number, Field(gt=0)]
_Whole = Annotated[int, BeforeValidator(_no_truth_value)]
_Count = Annotated[_Whole, Field(ge=1)]

MEASUREMENT = (
    *("voxel_size", "axis", "threshold", "range", "profiles", "thickness", "units", "shape"),
    *("invert", "invalid", "step", "columns", "pixel_size", "load_direction"),
    *("cutoff", "filter", "standard", "elements", "sections", "sweep", "deblur", "blur"),
    *("valleys", "model", "geometry", "solver", "crack_length", "poisson", "top_notches"),
)
"""The settings that profiles, roughness and K depend on."""
_FILES = {"material", "residual_profile"}
_RESIDUAL = {"residual_stress", "residual_profile"}
_NEED_MATERIAL = (
    *("load_ratio", "residual_stress", "residual_profile", "loading", "machining_depth"),
    *("stressed_area_mm2", "stressed_volume_mm3", "required_stress_range", "required_life"),
)


class Settings(BaseModel):
    """Lengths are given as text with a unit, such as ``"8um"``, and held as floats in µm.

    Stresses are in MPa, and every stress range is maximum less minimum.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    voxel_size: tuple[_Micrometres, _Micrometres, _Micrometres] | None = None
    axis: Literal["slices", "rows", "columns"] = "slices"
    threshold: _Number | None = None
    range: tuple[_Micrometres, _Micrometres] | None = None
    profiles: _Count = Field(default=36, le=3600)
    thickness: _Length | None = None
    units: str | None = None
    shape: Literal["auto", "bar", "tube", "flat"] = "auto"
    invert: bool = False
    invalid: tuple[_Number, ...] = ()
    step: _Length | None = None
    columns: str | None = None
    pixel_size: tuple[_Micrometres, _Micrometres] | None = None
    load_direction: _Number | None = None

    cutoff: tuple[_Length, ...] = Field(default=(2500.0, 800.0), min_length=1)
    filter: Literal["robust", "gaussian", "none"] = "robust"
    standard: Literal["4287", "21920"] = "4287"
    elements: Literal["seewig", "4287"] = "seewig"
    sections: _Count | None = None

    valleys: Literal["all", "deepest"] = "all"
    model: Literal["whole", "section"] = "whole"
    geometry: Literal["profile", "outline"] = "profile"
    solver: Literal["fast", "plain"] = "fast"
    sweep: bool = False
    deblur: bool = True
    blur: _Length | None = None
    three_d: bool | None = None
    crack_length: _Length = 5.0
    poisson: _Number = Field(default=0.33, ge=0, le=0.45)
    top_notches: _Whole = Field(default=5, ge=0, le=20)

    pores: bool | None = None
    material: str | None = None
    loading: Literal["axial", "torsion", "bending"] = "axial"
    load_ratio: Annotated[_Number, Field(lt=1)] | None = None
    residual_stress: _Number | None = None
    residual_profile: str | None = None
    machining_depth: _Length | None = None
    stressed_area_mm2: _Positive | None = None
    stressed_volume_mm3: _Positive | None = None

    required_stress_range: _Positive | None = None
    required_life: _Positive | None = None
    max_ra: _Length | None = None
    max_rv: _Length | None = None

    # These change how the work is done and never its result, so they are not stored.
    jobs: _Count | None = Field(default=None, exclude=True)
    profile_timeout: _Positive = Field(default=300.0, le=1e6, exclude=True)
    scan_timeout: _Positive = Field(default=3600.0, le=1e6, exclude=True)

    _voxel_size_source: str = "--voxel-size"
    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _objects: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __eq__(self, other: object) -> bool:
        """Whether the values are the same, however they were given."""
        return isinstance(other, Settings) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def contents(self, key: str) -> Any:
        """The card or profile that came with a setting that names a file; None if it is unread."""
        return self._objects.get(key)

    def holding(self, key: str, name: str, contents: Any) -> Self:
        """These settings with a file's contents inside, so that no other process opens it."""
        held = self.model_copy(update={key: name})
        held._given, held._objects = self._given | {key: name}, self._objects | {key: contents}
        return held

    @property
    def voxel_size_source(self) -> str:
        """Where ``voxel_size`` was given, if it was."""
        return self._voxel_size_source

    @property
    def wants_pores(self) -> bool:
        """A material implies pores, unless they are switched off."""
        return self.material is not None if self.pores is None else self.pores

    @property
    def wants_3d(self) -> bool:
        """A material implies the 3D models of the top notches, unless they are switched off."""
        return self.material is not None if self.three_d is None else self.three_d

    @model_validator(mode="before")
    @classmethod
    def _sweep_unless_lines_are_chosen(cls, values: Any) -> Any:
        if not isinstance(values, dict) or "sweep" in values:
            return values
        deepest = str(values.get("valleys")).casefold() == "deepest"
        return values | {"sweep": "profiles" not in values and not deepest}

    @field_validator("pixel_size", mode="before")
    @classmethod
    def _pixel_size(cls, value: Any) -> Any:
        return None if value is None else parse_lengths(value, "--pixel-size", count=2)

    @field_validator("columns", "units", mode="before")
    @classmethod
    def _pair(cls, value: Any) -> Any:
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else value

    @field_validator("voxel_size", mode="before")
    @classmethod
    def _voxel_size(cls, value: Any) -> Any:
        return None if value is None else parse_lengths(value, "--voxel-size")

    @field_validator("range", mode="before")
    @classmethod
    def _range(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            value = ":".join(map(str, value))
        return None if value is None else parse_range(str(value), "--range")

    @field_validator("cutoff", "invalid", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("cutoff")
    @classmethod
    def _longest_first(cls, value: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(value), reverse=True))

    @field_validator("standard", "elements", "material", "residual_profile", mode="before")
    @classmethod
    def _text(cls, value: Any) -> Any:
        return str(value) if isinstance(value, int | Path) else value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.geometry == "outline" and self.model == "section":
            raise InputError(
                "--model section reproduces the paper, which cuts radial profiles. "
                "Use --model whole with --geometry outline."
            )
        if self.blur and not self.deblur:
            raise InputError("--blur is the blur to undo. Drop it, or drop --no-deblur.")
        if self.residual_profile and self.residual_stress is not None:
            raise InputError("Give --residual-stress or --residual-profile, not both.")
        return self


def make_settings(
    recipe: str | Path | None, given: Mapping[str, Any], *, complete: bool = True
) -> Settings:
    """The recipe's settings, overridden by those given that are not None.

    They need not be ``complete`` if a table of specimens may still give what they lack.
    """
    settings = Settings()
    if recipe:
        settings._given = _read_recipe(Path(recipe))
        settings._voxel_size_source = f"the recipe {Path(recipe).name}"
    where = f"the recipe {Path(recipe).name} and the flags" if recipe else "the settings"
    settings = override(settings, given, where)
    return checked_complete(settings, where) if complete else settings


def checked_complete(settings: Settings, where: str) -> Settings:
    """The settings, or a refusal if one lacks another that it needs. It starts with ``where``."""
    for key in _NEED_MATERIAL if settings.material is None else ():
        if getattr(settings, key) != Settings.model_fields[key].default:
            raise InputError(f"{where}: {flag_of(key)} needs a material. Add --material NAME.")
    if settings.required_life and not settings.required_stress_range:
        raise InputError(
            f"{where}: --required-life needs its load. Add --required-stress-range MPA."
        )
    return settings


def override(settings: Settings, given: Mapping[str, Any], where: str = "the settings") -> Settings:
    """These settings with others in their place. ``where`` names the source in a refusal."""
    given = dict(_with_unit(key, value) for key, value in given.items() if value is not None)
    replaced = set(given) | (_RESIDUAL if given.keys() & _RESIDUAL else set())
    values = {key: value for key, value in settings._given.items() if key not in replaced} | given
    objects = {key: value for key, value in settings._objects.items() if key not in replaced}
    for key in given.keys() & _FILES:
        if not isinstance(given[key], str | Path | int | float | list | dict):
            objects[key], values[key] = given[key], getattr(given[key], "name", "(an object)")
    changed = validate(Settings, values, where)
    changed._given, changed._objects = values, objects
    if "voxel_size" not in given:
        changed._voxel_size_source = settings.voxel_size_source
    return changed


def _with_unit(key: str, value: Any) -> tuple[str, Any]:
    """A keyword and its value as a setting: ``voxel_size_um=8`` is ``voxel_size="8um"``."""
    name = flag_of(key)[2:].replace("-", "_")
    if name not in Settings.model_fields:
        return key, value
    if key.endswith("_um"):
        many = isinstance(value, Iterable) and not isinstance(value, str)
        value = [f"{one}um" for one in value] if many else f"{value}um"
    return name, value


def _read_recipe(path: Path) -> dict[str, Any]:
    written = read_toml(path)
    values = {key.replace("-", "_"): value for key, value in written.items()}
    if len(values) < len(written):
        raise InputError(f"{path} sets one key twice, with - and with _. Remove one.")
    # A recipe's files lie beside it, wherever the command is run from.
    for key in _FILES:
        name = values.get(key)
        if not isinstance(name, str):
            continue
        if key != "material" or re.search(r"[./\\]", name) or (path.parent / name).is_file():
            values[key] = str(path.parent / name)
    return values
