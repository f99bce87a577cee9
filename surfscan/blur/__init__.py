"""A scan's blur: measured on its own edge, undone round the notches, and bounded.

Notches and the scan's grey values go in. Out come the notches with their k(a) corrected, and bounds
on it. Read `notches.py` first. It measures the blur (`edge.py`), restores the top notches
(`roots.py`) and carries their correction over to the others (`correction.py`). `fit.py` is the
deconvolution under the first two, and `strips.py` reads its grey values.
"""
