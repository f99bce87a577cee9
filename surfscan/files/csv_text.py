"""Forwarding: see `surfscan.io.csv_text`."""

from surfscan.io.csv_text import read_csv, write_csv

__all__ = ["read_csv", "write_csv"]
