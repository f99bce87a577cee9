"""From a stack of slices to a specimen's surface and pores.

`surfscan.io` opens a `Scan`, ``locate/`` finds the specimen in it, ``surface/`` traces its faces,
and ``pores/`` finds its pores.
"""

import lazy_loader

# The names are in __init__.pyi, and load on first use: most processes need few of them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
