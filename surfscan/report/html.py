"""What the pages share: templates that escape all text, and figures held inside the file."""

import base64
import io
from functools import cache
from typing import TYPE_CHECKING

import jinja2

from surfscan.model.load import LOADINGS
from surfscan.report import symbols, words
from surfscan.units import format_length

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@cache
def _environment() -> jinja2.Environment:
    """Return the Jinja environment of all pages, which escapes every value."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surfscan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters.update(
        n=words.number, size=format_length, line=words.line_name, typeset=symbols.as_html
    )
    environment.globals.update(words=words, loadings=LOADINGS)
    return environment


def render(template: str, **values: object) -> str:
    """Return the HTML of a filled Jinja template, escaping what UTF-8 cannot encode."""
    page = _environment().get_template(template).render(values)
    return page.encode(errors="backslashreplace").decode()


def embedded(figure: "Figure") -> str:
    """Return a figure as the ``data:`` address of an SVG image."""
    buffer = io.StringIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    svg = symbols.in_svg(buffer.getvalue()).encode(errors="backslashreplace")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
