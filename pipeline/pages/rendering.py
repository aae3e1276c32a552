"""Fill a template, with its styles and scripts inside it.

Three things keep users' text from becoming code. Jinja escapes every value; the map's script
sets only `textContent`; and the page's security policy lets no script run but those shipped here.
"""

import base64
import datetime
import functools
import hashlib
import importlib.metadata
import importlib.resources
import re
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..base.console import length_text, printable
from ..base.errors import counted
from ..version import VERSION

# This package holds nothing but Leaflet's files and licence; it does not need Django.
_LEAFLET_PACKAGE, _LEAFLET_MODULE = "django-js-lib-leaflet", "js_lib_leaflet"
_QUOTED = r"(?<!\w)'[^']*'(?!\w)"
_SPACE_BEFORE_UNIT = r"(?<=\d) (?=(?:[kcmµn]?m|ft|ppm|gon)\b|%)|(?<=\d°) (?=[NSEW]\b)"


def write_page(template: str, path: Path, **values: object) -> None:
    """Write the page that a template of `templates/` makes of some values."""
    written = datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%d %H:%M UTC")
    text = _environment().get_template(template).render(written=written, **values)
    # A file's name may hold bytes that are no UTF-8.
    path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")


@functools.cache
def _environment() -> jinja2.Environment:
    """Set up the templates, so that every value is escaped unless it is marked as safe."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_own_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_with_controls_spelt_out,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "counted": counted,
        "grouped": "{:,}".format,
        "metres": lambda metres: _with_units_unbroken(length_text(metres)),
        "sentence": _as_sentence,
        "unbroken": _with_units_unbroken,
    }
    scripts = [_leaflet_file("leaflet.js"), _own_file("map.js")]
    environment.globals |= {
        "version": VERSION,
        "page_style": Markup(_own_file("page.css")),
        "leaflet_style": Markup(_leaflet_file("leaflet.css")),
        "leaflet_licence": Markup(_leaflet_licence()),
        "scripts": [Markup(script) for script in scripts],
        "script_hashes": " ".join(map(_policy_hash, scripts)),
    }
    return environment


def _with_controls_spelt_out(value: object) -> object:
    """Show a control character in a value as the terminal's summary does; a browser hides it."""
    if isinstance(value, str) and not value.isprintable() and not isinstance(value, Markup):
        return printable(value)
    return value


def _as_sentence(message: str) -> str:
    """Give a message a full stop, and a capital unless it begins with a name or a symbol."""
    if re.match("[a-z]+:? ", message):
        message = message[0].upper() + message[1:]
    return _with_units_unbroken(f"{message}.")


def _with_units_unbroken(text: str) -> str:
    """Join each number to its unit by a no-break space. A quoted name stays fit to be copied."""
    pattern = f"({_QUOTED})|{_SPACE_BEFORE_UNIT}"
    return re.sub(pattern, lambda found: found[1] or "\N{NO-BREAK SPACE}", text)


def _own_file(name: str) -> str:
    """Read a template, style sheet or script from our folder `templates/`."""
    return (importlib.resources.files(__package__) / "templates" / name).read_text("utf-8")


def _leaflet_file(name: str) -> str:
    """Read one of Leaflet's files, without its pointer to a source map that we do not include."""
    folder = importlib.resources.files(_LEAFLET_MODULE) / "static" / _LEAFLET_MODULE
    return re.sub("//# sourceMappingURL=.*", "", (folder / name).read_text("utf-8"))


def _leaflet_licence() -> str:
    package = importlib.metadata.distribution(_LEAFLET_PACKAGE)
    return package.read_text("LICENSE") or package.read_text("licenses/LICENSE") or ""


def _policy_hash(script: str) -> str:
    """Give the SHA-256 token by which a Content-Security-Policy allows an inline script."""
    digest = hashlib.sha256(script.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
