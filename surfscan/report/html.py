"""What the pages share: templates that escape all text, and figures held inside the file."""

import base64
import io
from functools import cache

import jinja2
from matplotlib.figure import Figure

from surfscan.report import words
from surfscan.units import format_length


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("surfscan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(n=words.number, size=format_length, line=words.line_name)
    environment.globals.update(words=words)
    return environment


def render(template: str, **values: object) -> str:
    """The page as text that UTF-8 can hold, even if a file's name was not."""
    page = _environment().get_template(template).render(values)
    return page.encode(errors="backslashreplace").decode()


def embedded(figure: Figure) -> str:
    """The figure as a ``data:`` address of an SVG image."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
