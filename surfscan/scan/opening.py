"""`Scan` and `open_scan`, as public names of this package: only its own modules load lazily."""

from surfscan.io.scans import open_scan
from surfscan.model.scan import Scan

__all__ = ["Scan", "open_scan"]
