"""Stress intensity at the valleys of a profile or an outline, in plane strain.

In: an `Outline` with `Crack`s, or a profile. Out: a `StressIntensity` for each crack. Read `solve`
first, then `plain`: the method as a textbook has it. `mesher` and `finite_elements` are the fast
solver. `estimates` gives K with no crack in the model, `screening` picks the roots to solve, and
`factor_3d` corrects for a notch's finite length.
"""

import lazy_loader

# The names are in __init__.pyi, and load on first use: most processes need few of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
