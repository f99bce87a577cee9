"""The readers that `surfscan.io.formats` lists, a module for each family of formats.

All are imported together, so each imports its library inside the function that needs it.
"""
