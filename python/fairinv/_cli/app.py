"""``fairinv app``: the page for planners."""

from __future__ import annotations

import argparse
from typing import Any

from .._support.checks import integer


def add_commands(commands: Any) -> None:
    parser = commands.add_parser(
        "app",
        help="make a plan in your browser",
        description=(
            "Opens a page on which to make a plan. It runs on this computer alone, and works offline."
        ),
    )
    parser.add_argument("--port", type=int, default=0, help="(default: a free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    parser.set_defaults(run=_app)


def _app(options: argparse.Namespace) -> None:
    from .._web.server import serve

    serve(integer("port", options.port, 0, 65535), not options.no_browser)
