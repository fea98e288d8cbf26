"""The HTML templates that lie beside this file."""

from __future__ import annotations

import functools

import jinja2

from ..._support.sentences import left_to_right


@functools.cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(__package__, "")
    return jinja2.Environment(
        loader=loader,
        finalize=_shown,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def _shown(value: object) -> object:
    """What a macro returns is HTML already, and its own values have passed through here."""
    if isinstance(value, str) and not hasattr(value, "__html__"):
        return left_to_right(value)
    return value
