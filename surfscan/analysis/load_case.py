"""The material and the load case that the settings ask for."""

from pathlib import Path

from surfscan.errors import InputError
from surfscan.fatigue import (
    Conditions,
    DepthProfile,
    Material,
    fatigue_limit,
    load_material,
    read_depth_profile,
)
from surfscan.fatigue.materials import find_card, shipped_cards
from surfscan.model.load import LoadCase
from surfscan.settings import Settings


def settled(settings: Settings) -> Settings:
    """Return the settings with the material card and the residual stress profile loaded.

    Both are checked, and their paths made absolute. Call it where the command was typed: in another
    folder the same name may be another file.
    """
    if settings.material is not None and settings.contents("material") is None:
        card = find_card(settings.material)
        name = settings.material if card in shipped_cards().values() else str(card.resolve())
        settings = settings.holding("material", name, load_material(card))
    if settings.residual_profile and settings.contents("residual_profile") is None:
        path = Path(settings.residual_profile).resolve()
        settings = settings.holding("residual_profile", str(path), read_depth_profile(path))
    for key, kind in (("material", Material), ("residual_profile", DepthProfile)):
        if not isinstance(settings.contents(key), kind | None):
            raise InputError(f"`{key}=` must be a name, a path or a {kind.__name__}.")
    if settings.material is not None:
        # A card that can give no limit is refused now, and not after an hour's work.
        fatigue_limit(settings.contents("material"), 100.0, Conditions(**vars(load_case(settings))))
    return settings


def material_of(settings: Settings) -> Material | None:
    """Return the material card that the settings name; None if they name none."""
    return None if settings.material is None else settled(settings).contents("material")


def load_case(settings: Settings) -> LoadCase:
    """Return the settings' `LoadCase`: loading, load ratio (−1 if not given), residual stress."""
    profile = settings.contents("residual_profile") or settings.residual_profile
    return LoadCase(
        settings.loading,
        -1.0 if settings.load_ratio is None else settings.load_ratio,
        settings.residual_stress or 0.0,
        read_depth_profile(profile) if profile else None,
    )
