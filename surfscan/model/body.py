"""The body that was measured: its shape, its sizes and its roughness. Lengths are in µm."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FaceFacts:
    """One face's nominal size, as in `Face`, and its mean roughness at the longest cut-off."""

    name: str
    thickness_um: float
    section_um: float
    """The whole depth of metal under it: a diameter, a wall, a plate's thickness or width."""
    radius_um: float
    width_um: float
    Ra_um: float | None = None
    Rv_max_um: float | None = None


@dataclass(frozen=True)
class MapFacts:
    """A height map: the form that was removed, and how many points were lost or replaced."""

    form: str
    radius_um: float | None
    pixel_size_um: tuple[float, float]
    load_direction_deg: float
    points: int
    lost_points: int
    filled_points: int
    spikes: int
    rated_share: float


@dataclass(frozen=True)
class ScanFacts:
    """What was read, and the specimen found in it."""

    source: str
    radius_um: float
    """The gauge's median radius, which carries the nominal stress; a profile's ``thickness``."""
    range_um: tuple[float, float]
    step_um: float
    profiles: int
    spacing_um: float | None = None
    """Between neighbouring profiles, round the specimen."""
    specimen_shape: str = "bar"
    """``bar``, ``tube``, ``flat``, ``map`` or ``profile``."""
    shape: tuple[int, int, int] | None = None
    """The stack's slices, rows and columns."""
    dtype: str | None = None
    voxel_size_um: tuple[float, float, float] | None = None
    voxel_size_source: str | None = None
    threshold: float | None = None
    threshold_spread: float | None = None
    air: float | None = None
    metal: float | None = None
    noise: float | None = None
    tilt_deg: float | None = None
    gauge_um: tuple[float, float] | None = None
    faces: tuple[FaceFacts, ...] = ()
    section_area_um2: float | None = None
    """Of the gauge, across the load; None for a map or a profile."""
    profiles_left_out: int = 0
    from_mesh: bool = False
    map: MapFacts | None = None
    blur_um: float | None = None
    """The standard deviation of the scanner's blur."""
    smallest_notch_um: float | None = None
    """The width of the narrowest notch that this blur leaves resolved."""
    halving_voxel_um: float | None = None
    """The voxel size at which the range of K would be half as wide."""


@dataclass(frozen=True)
class TextureSummary:
    """Means over the profiles at the longest cut-off, but for the greatest ``Rv_max_um``.

    The areal heights are unfiltered, about the best-fit cylinder.
    """

    cutoff_um: float | None = None
    Ra_um: float | None = None
    Rv_um: float | None = None
    Rv_max_um: float | None = None
    RSm_um: float | None = None
    suggested_cutoff_from_ra_um: float | None = None
    suggested_cutoff_from_rsm_um: float | None = None
    Sa_um: float | None = None
    Sq_um: float | None = None
    Sv_um: float | None = None
    Sz_um: float | None = None
    deepest_valley_um: float | None = None
    """Anywhere on the surface. ``Rv_max_um`` keeps to the profiles' evaluation lengths."""
