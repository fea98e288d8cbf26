"""Builds the manual. A page's examples are run, and each figure that one saves is shown under it."""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import fairinv
import matplotlib.pyplot as plt

project, release, copyright = "fairinv", fairinv.__version__, "the fairinv maintainers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_sourcelink = "furo", f"fairinv {release}", False
templates_path = exclude_patterns = ["templates"]
default_role, myst_heading_anchors = "py:obj", 3
autodoc_typehints, autodoc_preserve_defaults, autodoc_member_order = "none", True, "bysource"
napoleon_use_ivar, napoleon_attr_annotations = True, False
# These differ from a function's name only in case, which some file systems cannot tell.
autosummary_filename_map = {f"fairinv.{name}": f"fairinv.{name}-class" for name in ("Frontier", "Plan")}

_EXAMPLE = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


def draw_figures(app: Any, page: str, source: list[str]) -> None:
    if "savefig(" not in source[0]:
        return
    folder, names = Path(app.srcdir, "generated", page), dict[str, Any]()
    folder.mkdir(parents=True, exist_ok=True)

    def with_figures(example: re.Match[str]) -> str:
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
            exec(example[1], names)
        plt.close("all")
        files = re.findall(r'savefig\("(.+?)"', example[1])
        return example[0] + "".join(f"\n![The figure in {file}](generated/{page}/{file})\n" for file in files)

    with plt.style.context(["default", {"savefig.dpi": 110}]):
        source[0] = _EXAMPLE.sub(with_figures, source[0])


def hide_private_constructors(app: Any, kind: str, name: str, value: Any, *_: Any) -> tuple[str, None] | None:
    """Results are made by fairinv's functions, and what their classes are called with is no promise."""
    made_by_users = getattr(value, "__module__", "").startswith(("fairinv._specs", "fairinv._records.column"))
    return ("", None) if kind == "class" and not made_by_users else None


def skip_fields(app: Any, kind: str, name: str, value: Any, *_: Any) -> bool | None:
    """A named tuple's fields are described with its class."""
    return True if (getattr(value, "__doc__", None) or "").startswith("Alias for field") else None


def setup(app: Any) -> None:
    plt.switch_backend("agg")
    app.connect("source-read", draw_figures)
    app.connect("autodoc-skip-member", skip_fields)
    app.connect("autodoc-process-signature", hide_private_constructors)
