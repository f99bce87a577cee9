"""Symbols that messages and labels spell in plain text, such as K_θ, with real subscripts."""

import re

from markupsafe import Markup, escape

_SPELLINGS = {
    **dict.fromkeys(("K_θ", "K_theta"), ("K", "θ")),
    **dict.fromkeys(("F_θ", "F_fe"), ("F", "θ")),
    **dict.fromkeys(("F_Murakami", "F_murakami"), ("F", "Murakami")),
    **{name: tuple(name.split("_")) for name in ("K_I", "K_II", "K_3D", "R_eff", "σ_xx")},
    **{name: (name[:-1], name[-1]) for name in ("a0", "λc", "λs")},
}
# Not inside a longer word, a path or a file's name: those are the user's text.
_SYMBOL = re.compile(rf"(?<![\w/\\.-])({'|'.join(_SPELLINGS)})(?![\w/\\]|[.-]\w)")
_CODE = re.compile(r"`([^`\n]+)`|(?<![\w-])(--[a-z][a-z0-9-]*)")


def _with_subscripts(text: str, form: str) -> str:
    """Return the text with symbols such as K_θ rewritten as ``form.format(letter, subscript)``."""
    return _SYMBOL.sub(lambda found: form.format(*_SPELLINGS[found[1]]), text)


def as_html(text: str) -> Markup:
    """Return the text as escaped HTML, with subscripts, and with flags and commands set as code."""
    coded = _CODE.sub(lambda found: f"<code>{found[1] or found[2]}</code>", str(escape(text)))
    return Markup(_with_subscripts(coded, "{}<sub>{}</sub>"))


def as_mathtext(text: str) -> str:
    """Return the text with its symbols' subscripts in matplotlib's mathtext."""
    return _with_subscripts(text, r"$\mathregular{{{}_{{{}}}}}$")


def in_svg(svg: str) -> str:
    """Return an SVG document with subscripts set in its text elements."""
    # The empty character returns to the baseline; Firefox has no baseline-shift.
    form = '{}<tspan dy="0.3em" font-size="75%">{}</tspan><tspan dy="-0.225em">\u200b</tspan>'
    return re.sub(r"(?<=>)[^<>]+(?=</text>)", lambda found: _with_subscripts(found[0], form), svg)
