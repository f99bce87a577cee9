"""Every setting, declared once: its type, unit, default, help, stage and kinds of input.

The flags, recipe keys, Python keywords, stored settings and fingerprints all derive from the class
`Declared`. This module imports neither NumPy nor pydantic, so that ``--help`` can read it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from surfscan.model.load import LOADINGS
from surfscan.units import (
    Crop,
    crop_text,
    length_text,
    parse_crop,
    parse_length,
    parse_lengths,
    parse_range,
)

Stage = Literal[
    "reading", "surface", "roughness", "notches", "pores", "three_d", "assessment", "running"
]
"""The stages of a rating, in order. ``running`` is how the work is done, and changes no result."""

InputKind = Literal["scan", "mesh", "map", "profile"]
KIND_NAMES: dict[InputKind, str] = {
    "scan": "a scan",
    "mesh": "a mesh",
    "map": "a height map",
    "profile": "a profile",
}

DEFAULT_CUTOFFS_UM = (2500.0, 800.0)

if TYPE_CHECKING:  # a type checker cannot follow choices that are computed
    _Loading = str
else:
    _Loading = Literal[tuple(LOADINGS)]


@dataclass(frozen=True)
class Notation:
    """How a kind of value is written.

    Attributes:
        metavar: What stands for the value in ``--help``.
        flag_type: The type that the command line hands over; None for the setting's own.
        read: Takes what the user gave and the name to blame in a refusal; returns the value.
        write: Returns the value as it is stored, in a form that ``read`` takes back.
        unit: The unit in which the value is held.
    """

    metavar: str | None = None
    flag_type: Any = None
    read: Callable[[Any, str], Any] = lambda value, name: value
    write: Callable[[Any], Any] = lambda value: value
    unit: str = ""


def _read_number(value: Any, name: str) -> Any:
    """Return a numeric setting's value unchanged; refuse a bool, which would pass for 1 or 0."""
    if isinstance(value, bool):
        raise ValueError(f"{name}: it must be a number, not true or false")
    return value


def _read_text(value: Any, name: str) -> Any:
    """Return a path or an integer as text, a list joined by commas, and other values unchanged."""
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value) if isinstance(value, int | PathLike) else value


def _as_list(value: Any) -> list[Any]:
    """Return the items of a list or tuple, or any other value as a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _number(metavar: str, unit: str = "") -> Notation:
    """Return the `Notation` (how a setting is parsed and stored) of a bare number in ``unit``."""
    return Notation(metavar, read=_read_number, unit=unit)


def _text(metavar: str | None = None) -> Notation:
    """Return the `Notation` (how a setting is parsed and stored) of text or a named choice."""
    return Notation(metavar, read=_read_text)


def _lengths(metavar: str, read: Callable[[Any, str], Any], flag_type: Any = str) -> Notation:
    """Return the `Notation` (how a setting is parsed and stored) of several lengths.

    They are held as numbers in µm, and stored as text with their unit.
    """
    return Notation(metavar, flag_type, read, lambda um: tuple(map(length_text, um)), "µm")


_PLAIN = Notation()
_COUNT = _number("N")
_STRESS = _number("MPA", "MPa")
_SECONDS = _number("SECONDS", "s")
_LENGTH = Notation("LENGTH", str, lambda v, name: parse_length(str(v), name), length_text, "µm")
_VOXEL = _lengths("LENGTH", parse_lengths)
_PIXEL = _lengths("LENGTH[,LENGTH]", lambda value, name: parse_lengths(value, name, count=2))
_RANGE = _lengths("FROM:TO", lambda v, name: parse_range(":".join(map(str, _as_list(v))), name))
_CUTOFFS = _lengths(
    "LENGTH",
    lambda v, name: sorted({parse_length(str(one), name) for one in _as_list(v)}, reverse=True),
    list[str],
)
_MARKS = Notation(
    "VALUE", list[float], lambda v, name: [_read_number(n, name) for n in _as_list(v)]
)
_CROP = Notation("S0:S1,R0:R1,C0:C1", str, parse_crop, crop_text, "voxels")


@dataclass(frozen=True)
class Setting:
    """The declaration of one setting. ``name``, ``type`` and ``default`` come from `Declared`.

    Attributes:
        stage: The first stage that it changes. That one and those that build on it are redone.
        kinds: The kinds of input that it applies to. With any other, the user gets a note.
        limits: Bounds on its value, as keywords of `pydantic.Field`.
        switch: Whether its flag has a ``--no-`` twin.
        names_file: Whether it names a file, which is looked for beside a recipe or a table.
        needs_material: Whether it is refused without a material.
        formerly: What results were made with before it existed, if that is not its default.
    """

    stage: Stage
    notation: Notation
    help: str
    kinds: tuple[InputKind, ...] = get_args(InputKind)
    limits: Mapping[str, float] = field(default_factory=dict, hash=False)
    switch: bool = False
    names_file: bool = False
    needs_material: bool = False
    formerly: Any = None
    name: str = ""
    type: Any = None
    default: Any = None

    @property
    def repeatable(self) -> bool:
        """Whether this setting's command-line flag may be given several times."""
        return self.notation.flag_type in (list[str], list[float])

    @property
    def bare_heading(self) -> bool:
        """Whether this setting's name may head a specimen table's column without ``setting:``."""
        return self.name in _BARE_HEADINGS


_SCAN: tuple[InputKind, ...] = ("scan",)
_SOLIDS: tuple[InputKind, ...] = ("scan", "mesh")
_AREAS: tuple[InputKind, ...] = ("scan", "mesh", "map")
_HEIGHTS: tuple[InputKind, ...] = ("map", "profile")
_POSITIVE = {"gt": 0}
_TIMEOUT = {"gt": 0, "le": 1e6}


def _of_load(notation: Notation, help: str, **more: Any) -> Setting:
    """Return a `Setting` that belongs to the fatigue assessment, and so needs a material."""
    return Setting("assessment", notation, help, needs_material=True, **more)


class Declared:
    """The settings with their defaults, in the order of ``--help``."""

    voxel_size: Annotated[
        tuple[float, float, float] | None,
        Setting(
            "reading",
            _VOXEL,
            "Overrides sidecars and tags: 8um, or 16um,8um,8um for slices, rows, columns.",
            _SOLIDS,
        ),
    ] = None
    axis: Annotated[
        Literal["slices", "rows", "columns"],
        Setting("reading", _PLAIN, "The direction along which the specimen runs.", _SOLIDS),
    ] = "slices"
    crop: Annotated[
        Crop | None,
        Setting(
            "reading",
            _CROP,
            "The slices, rows and columns to keep, as Python counts them: 100:400,:,20:-20.",
            _SCAN,
        ),
    ] = None
    mask: Annotated[
        str | None,
        Setting(
            "reading",
            _text("FILE"),
            "A segmentation made elsewhere, as a volume file or a folder of slices.",
            _SCAN,
            limits={"min_length": 1},
            names_file=True,
        ),
    ] = None
    invert: Annotated[
        bool,
        Setting(
            "reading", _PLAIN, "Air is bright, or the heights are depths.", ("scan", *_HEIGHTS)
        ),
    ] = False
    units: Annotated[
        str | None,
        Setting(
            "reading", _text("X,Z"), "Its units, if it states none: mm,um.", ("mesh", *_HEIGHTS)
        ),
    ] = None
    invalid: Annotated[
        tuple[float, ...], Setting("reading", _MARKS, "A height that marks a lost point.", _HEIGHTS)
    ] = ()
    step: Annotated[
        float | None, Setting("reading", _LENGTH, "The distance between its heights.", ("profile",))
    ] = None
    columns: Annotated[
        str | None,
        Setting(
            "reading",
            _text("X,Z"),
            "The columns of position and height, by name or number.",
            ("profile",),
        ),
    ] = None
    pixel_size: Annotated[
        tuple[float, float] | None,
        Setting("reading", _PIXEL, "The distance between columns, and between rows.", ("map",)),
    ] = None

    threshold: Annotated[
        float | None,
        Setting("surface", _number("GREY"), "The surface's grey level. Default: ISO50.", _SOLIDS),
    ] = None
    levels: Annotated[
        Literal["local", "global"],
        Setting(
            "surface",
            _PLAIN,
            "Whether the grey levels of air and metal follow the scan's drift.",
            _SCAN,
            formerly="global",
        ),
    ] = "local"
    shape: Annotated[
        Literal["auto", "bar", "tube", "flat"],
        Setting("surface", _PLAIN, "The specimen's shape.", _AREAS),
    ] = "auto"
    range: Annotated[
        tuple[float, float] | None,
        Setting("surface", _RANGE, "The part to take, such as 2mm:13mm. Default: the gauge."),
    ] = None
    load_direction: Annotated[
        float | None,
        Setting(
            "surface", _number("DEGREES", "°"), "0 (default) is along increasing column.", ("map",)
        ),
    ] = None
    profiles: Annotated[
        int, Setting("surface", _COUNT, "Lines for roughness and F.", _AREAS, {"ge": 1, "le": 3600})
    ] = 36

    cutoff: Annotated[
        tuple[float, ...],
        Setting(
            "roughness",
            _CUTOFFS,
            "Long cut-off. Default: 2.5mm and 0.8mm, or else the longest standard one that fits.",
            limits={"min_length": 1},
        ),
    ] = DEFAULT_CUTOFFS_UM
    filter: Annotated[
        Literal["robust", "gaussian", "none"],
        Setting(
            "roughness", _PLAIN, "Follows ISO 16610-31, or ISO 16610-21, or only removes the mean."
        ),
    ] = "robust"
    standard: Annotated[
        Literal["4287", "21920"],
        Setting("roughness", _text(), "The ISO standard that the parameters follow."),
    ] = "4287"
    elements: Annotated[
        Literal["seewig", "4287"],
        Setting("roughness", _text(), "Whose thresholds RSm and Rc use; the paper's are seewig."),
    ] = "seewig"
    sections: Annotated[
        int | None,
        Setting("roughness", _COUNT, "Keep only the first N sampling lengths.", limits={"ge": 1}),
    ] = None

    thickness: Annotated[
        float | None,
        Setting("notches", _LENGTH, "From the surface to the axis or mid-plane.", _HEIGHTS),
    ] = None
    sweep: Annotated[
        bool,
        Setting(
            "notches",
            _PLAIN,
            "Search the whole surface for notches. Default: on, unless `profiles=` or "
            '`valleys="deepest"` is given.',
            switch=True,
        ),
    ] = False
    valleys: Annotated[
        Literal["all", "deepest"],
        Setting("notches", _PLAIN, "Every valley, each alone; or the paper's choice, together."),
    ] = "all"
    model: Annotated[
        Literal["whole", "section"],
        Setting(
            "notches",
            _PLAIN,
            "One model a profile, whose ends stay plane; or the paper's, one a section with "
            "traction on its left end.",
        ),
    ] = "whole"
    geometry: Annotated[
        Literal["profile", "outline"],
        Setting(
            "notches", _PLAIN, "Mesh the radial profile, or the outline with undercuts.", _SOLIDS
        ),
    ] = "profile"
    solver: Annotated[
        Literal["fast", "plain"],
        Setting("notches", _PLAIN, "plain uses gmsh and scikit-fem as a textbook would."),
    ] = "fast"
    crack_length: Annotated[
        float, Setting("notches", _LENGTH, "Of the crack that gives K_theta.")
    ] = 5.0
    poisson: Annotated[
        float, Setting("notches", _number("NU"), "Poisson's ratio.", limits={"ge": 0, "le": 0.45})
    ] = 0.33
    top_notches: Annotated[
        int, Setting("notches", _COUNT, "Notches that get a close-up.", limits={"ge": 0, "le": 20})
    ] = 5
    deblur: Annotated[
        bool, Setting("notches", _PLAIN, "Undo the blur. Default: on.", _SCAN, switch=True)
    ] = True
    blur: Annotated[
        float | None,
        Setting("notches", _LENGTH, "The blur's standard deviation. Default: measured.", _SCAN),
    ] = None

    pores: Annotated[
        bool | None,
        Setting("pores", _PLAIN, "Find pores. Implied by `material=`.", _SOLIDS, switch=True),
    ] = None
    three_d: Annotated[
        bool | None,
        Setting(
            "three_d",
            _PLAIN,
            "Solve the top notches in 3D. Implied by `material=`.",
            _AREAS,
            switch=True,
        ),
    ] = None

    material: Annotated[
        str | None,
        Setting(
            "assessment",
            _text("NAME|FILE"),
            "Adds the fatigue rating: a shipped card, or your own.",
            names_file=True,
        ),
    ] = None
    loading: Annotated[_Loading, _of_load(_PLAIN, "The kind of load.")] = "axial"
    load_ratio: Annotated[
        float | None,
        _of_load(_number("R"), "Minimum over maximum stress. Default: -1.", limits={"lt": 1}),
    ] = None
    residual_stress: Annotated[
        float | None, _of_load(_STRESS, "At the surface; tension is positive. Default: 0.")
    ] = None
    residual_profile: Annotated[
        str | None,
        _of_load(_text("CSV"), "Or a measured profile: depth_mm,stress_mpa.", names_file=True),
    ] = None
    machining_depth: Annotated[
        float | None, _of_load(_LENGTH, "Also say what removing this depth would leave.")
    ] = None
    stressed_area_mm2: Annotated[
        float | None,
        _of_load(
            _number("MM2", "mm²"),
            "Of the part to extrapolate to. Default: the specimen's.",
            kinds=_AREAS,
            limits=_POSITIVE,
        ),
    ] = None
    stressed_volume_mm3: Annotated[
        float | None,
        _of_load(
            _number("MM3", "mm³"),
            "Likewise. Either alone scales the other.",
            kinds=_AREAS,
            limits=_POSITIVE,
        ),
    ] = None
    required_stress_range: Annotated[
        float | None, _of_load(_STRESS, "Pass or fail: the stress range to bear.", limits=_POSITIVE)
    ] = None
    required_life: Annotated[
        float | None,
        _of_load(_number("CYCLES", "cycles"), "For how long. Default: for ever.", limits=_POSITIVE),
    ] = None
    max_ra: Annotated[
        float | None, Setting("assessment", _LENGTH, "Pass or fail: the greatest mean Ra.")
    ] = None
    max_rv: Annotated[
        float | None, Setting("assessment", _LENGTH, "Pass or fail: the greatest valley depth.")
    ] = None

    jobs: Annotated[
        int | None,
        Setting("running", _COUNT, "Processes at once. Default: all cores.", limits={"ge": 1}),
    ] = None
    profile_timeout: Annotated[
        float, Setting("running", _SECONDS, "Give up a profile after this long.", limits=_TIMEOUT)
    ] = 300.0
    scan_timeout: Annotated[
        float,
        Setting(
            "running",
            _SECONDS,
            "Give up a batch's input that is this long stalled.",
            limits=_TIMEOUT,
        ),
    ] = 3600.0


SETTINGS: dict[str, Setting] = {
    name: replace(
        get_args(hint)[1], name=name, type=get_args(hint)[0], default=vars(Declared)[name]
    )
    for name, hint in Declared.__annotations__.items()
}


def settings_of(*stages: Stage, kinds: tuple[InputKind, ...] = get_args(InputKind)) -> list[str]:
    """Return the names of the settings of the given analysis stages, as a list.

    Only settings that apply to one of the ``kinds`` of input (scan, mesh, map, profile) are listed.
    """
    return [n for n, of in SETTINGS.items() if of.stage in stages and set(of.kinds) & set(kinds)]


FLAGGED = tuple(SETTINGS)
MEASUREMENT = settings_of("reading", "surface", "roughness", "notches")
"""The settings that profiles, roughness and K depend on."""
ROUGHNESS = settings_of("reading", "surface", "roughness")
"""The settings that roughness alone takes."""
STORED = [*(name for name in SETTINGS if name not in settings_of("running")), "cutoff_is_default"]
FILE_SETTINGS = [name for name, setting in SETTINGS.items() if setting.names_file]
FORMER_VALUES = {name: of.formerly for name, of in SETTINGS.items() if of.formerly is not None}

# A closed list: users' tables may already have a label that is named like a later setting.
_BARE_HEADINGS = frozenset(
    """
    voxel_size axis invert units invalid step columns pixel_size threshold shape range
    load_direction profiles cutoff filter standard elements sections thickness sweep valleys model
    geometry solver crack_length poisson top_notches deblur blur pores three_d material loading
    load_ratio residual_stress residual_profile machining_depth stressed_area_mm2
    stressed_volume_mm3 required_stress_range required_life max_ra max_rv jobs profile_timeout
    scan_timeout
    """.split()  # noqa: SIM905
)
