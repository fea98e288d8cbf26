"""Tells whether the pages in a plan's folder were made from the plan.json beside them."""

from __future__ import annotations

import hashlib
import json
import re
from pathlib import Path

from .versions import Json

PLAN = "plan.json"
REPORT = "report.html"
CARD = "card.html"

_FINGERPRINT = re.compile(rb'name="fairinv-fingerprint" content="(\w+)"')
#: The pages of a plan in this format version or a later one always have a fingerprint.
_FIRST_WITH_FINGERPRINTS = 4
#: The fingerprint is in the head, so no more of a page than this is read.
_HEAD_BYTES = 100_000


def with_fingerprint(page: str, data: Json) -> str:
    tag = f'<meta name="fairinv-fingerprint" content="{_fingerprint(data)}">'
    return page.replace("</head>", f"{tag}\n</head>", 1)


def stale_pages(folder: Path, data: Json) -> list[str]:
    """The names of the pages that are of another plan. One that is absent or unreadable misleads nobody."""
    expected = _fingerprint(data)
    stale = []
    for name in (CARD, REPORT):
        try:
            if not (folder / name).is_file():
                continue
            with (folder / name).open("rb") as file:
                found = _FINGERPRINT.search(file.read(_HEAD_BYTES))
        except OSError:
            continue
        if found is None:
            is_stale = data["format_version"] >= _FIRST_WITH_FINGERPRINTS
        else:
            is_stale = found[1].decode() != expected
        if is_stale:
            stale.append(name)
    return stale


def _fingerprint(data: Json) -> str:
    """It depends only on the values, since an editor may reorder the keys or write 500.0 as 500."""
    values = json.loads(json.dumps(data), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]
