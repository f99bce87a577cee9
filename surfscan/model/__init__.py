"""The nouns that the stages of a rating pass to one another. No files, no solver, no tables.

`face` and `body` describe what was measured, `notch` and `pore` what was found in it, and
`coverage` how much was seen. `load`, `stress` and `defect` are what the fatigue models take.
Nothing is imported here, since the command line reads `load` before it loads NumPy.
"""
