"""A rating as frozen dataclasses and tables, and as files.

Read `model` first. `stages` makes a result of what the analysis found, and takes it apart again;
`nouns` turns notches into rows and back. `schema` and `tables` name what is stored, and `store`
writes and reads it.
"""
