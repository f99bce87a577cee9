"""Stored results as figures and pages."""
