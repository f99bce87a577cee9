"""The rating of one scan: the four sciences, joined."""
