"""Forwarding: see `surfscan.io.finding`."""

from surfscan.io.finding import FoundScan, find_scan

__all__ = ["FoundScan", "find_scan"]
