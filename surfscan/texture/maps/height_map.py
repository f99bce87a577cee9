"""Forwarding: see `surfscan.model.height_map`."""

from surfscan.model.height_map import *  # noqa: F403
