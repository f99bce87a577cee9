"""Roughness, notch stress intensity and fatigue strength from micro-CT scans."""
