"""Messages for the command line: the settings that they name, written as flags.

The science packages know no flags. A message names a setting as its Python keyword with an equals
sign, between backticks, and with a value if it has one.
"""

import re

_KEYWORD = re.compile(r"`([a-z][a-z0-9_]*)=([^`\n]*)`")
_UNIT = re.compile(r"_(um|mpa|deg)$")
_OTHER_SPELLING = {"cutoffs": "cutoff"}


def setting_of(keyword: str) -> str:
    """Return the setting's name for a Python keyword: ``voxel_size`` for ``voxel_size_um``."""
    name = _UNIT.sub("", keyword)
    return _OTHER_SPELLING.get(name, name)


def flag_of(keyword: str) -> str:
    """Return the flag for a Python keyword: ``--voxel-size`` for ``voxel_size_um``."""
    return "--" + setting_of(keyword).replace("_", "-")


def with_flags(message: str) -> str:
    """Return the message with the Python keywords in it rewritten as command-line flags."""
    return _KEYWORD.sub(lambda found: _as_typed(*found.groups()), message)


def _as_typed(keyword: str, value: str) -> str:
    """Return a Python keyword and its value as command-line text, such as ``--step 8um``."""
    flag = flag_of(keyword)
    if value in ("", "True"):
        return flag
    if value == "False":
        return f"--no-{flag[2:]}"
    unit = "um" if keyword.endswith("_um") else ""
    return flag + " " + value.strip("\"'") + unit
