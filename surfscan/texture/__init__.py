"""Surface texture: a profile or a height map goes in; its roughness and parameters come out.

Read `measure.py` first. It calls `filters.py` and `parameters.py`. `io` reads the files, `maps`
turns a height map into profiles, and `areal.py` measures it as a whole.
"""

from surfscan.io.height_maps import read_map
from surfscan.io.profiles import read_profile
from surfscan.model.height_map import HeightMap
from surfscan.model.profile import Profile
from surfscan.texture.areal import measure_areal
from surfscan.texture.measure import Band, Texture, level, measure_roughness
from surfscan.texture.parameters import Parameters

__all__ = [
    "Band",
    "HeightMap",
    "Parameters",
    "Profile",
    "Texture",
    "level",
    "measure_areal",
    "measure_roughness",
    "read_map",
    "read_profile",
]
