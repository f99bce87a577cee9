"""`open_scan`, for this package's public names, which can load lazily only from within it."""

from surfscan.io.scans import open_scan

__all__ = ["open_scan"]
