"""Reading users' files: a path goes in; a scan, a height map, a profile or a table comes out.

Read `formats.py` first: it lists every file format, each with its reader in ``readers/``.
`scans.py`, `height_maps.py` and `profiles.py` turn what a reader finds into calibrated objects.
Every table is read by `table.py`, and its columns are recognised by `headings.py`.
"""
