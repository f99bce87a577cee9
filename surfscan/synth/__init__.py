"""Seeded synthetic scans of as-built L-PBF specimens, with their true surface.

A `Specimen` goes in; grey values come out, in memory (`render`) or on disk (`write_scan`), with
the `Truth` to check a measurement against. It can also be written as a height map or a mesh.
Read specimen.py first.
"""

from surfscan.synth.artefacts import Artefacts
from surfscan.synth.exports import write_height_map, write_mesh
from surfscan.synth.maps import RadiusMap
from surfscan.synth.scanner import Scanner
from surfscan.synth.specimen import Notch, Specimen, Void
from surfscan.synth.surface import height_map, radius_map
from surfscan.synth.truth import Rendering, Truth, render, true_profiles
from surfscan.synth.writing import write_scan

__all__ = [
    "Artefacts",
    "Notch",
    "RadiusMap",
    "Rendering",
    "Scanner",
    "Specimen",
    "Truth",
    "Void",
    "height_map",
    "radius_map",
    "render",
    "true_profiles",
    "write_height_map",
    "write_mesh",
    "write_scan",
]
