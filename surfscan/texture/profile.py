"""Forwarding: see `surfscan.model.profile`."""

from surfscan.model.profile import *  # noqa: F403
