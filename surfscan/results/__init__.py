"""A rating as data, and as files."""
