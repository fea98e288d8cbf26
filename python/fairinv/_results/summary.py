"""A grid's result in a few lines, for a terminal or a notebook."""

from __future__ import annotations

import html

import numpy as np

from .._engine.diagnostics import Codes
from .._specs.policies import label_of
from .contents import Contents
from .weakness import caution, weaknesses

WEAK_SIGN = "*"
#: Stands where capacities are left out.
_GAP = "..."
#: The most that a summary shows.
_MOST_CAPACITIES = 4
_MOST_POLICIES = 5


def figure_text(value: float, is_weak: bool, zero: str) -> str:
    """Three digits, starred if weak, or the text ``zero`` for a value of 0."""
    if not value:
        return zero
    sign = WEAK_SIGN if is_weak else ""
    return f"{sign}{value:.3g}"


def _summary(result: Contents, diagnostics: Codes) -> tuple[str, list[list[str]]]:
    """The title, and a table of the inefficiency in a few evenly spaced cells."""
    settings = result.settings
    values = result.tables.overall["inefficiency"]
    if result.is_exact:
        how = f"exact long run, rtol={settings['rtol']:g}"
    elif result.totals is None:
        how = "estimated long run, rtol={rtol:g}, seed {seed}".format_map(settings)
    else:
        how = "{replications:,} replications x {horizon:,} periods, seed {seed}".format_map(settings)
    title = f"GridResult: {values.shape[0]:,} capacities x {values.shape[1]:,} policies, {how}"
    rows, columns = (
        np.unique(np.linspace(0, n - 1, most).round().astype(int))
        for n, most in zip(values.shape, (_MOST_CAPACITIES, _MOST_POLICIES), strict=True)
    )
    zero = "0" if result.is_exact else "none seen"
    table = [["inefficiency at capacity", *(f"{result.capacities[row]:.4g}" for row in rows)]]
    for column in columns:
        cells = (
            figure_text(float(values[row, column]), bool(diagnostics[row, column]), zero) for row in rows
        )
        table.append([label_of(result.policies[column]), *cells])
    for place in np.flatnonzero(np.diff(rows) > 1)[::-1].tolist():
        for line in table:
            # The line starts with its label, and the gap follows the capacity at this place.
            line.insert(place + 2, _GAP)
    return title, table


def _left_out(result: Contents) -> str:
    """One line on the cells that the summary does not show, if there are any."""
    parts = []
    if len(result.capacities) > _MOST_CAPACITIES:
        parts.append(f"{_MOST_CAPACITIES} of {len(result.capacities):,} capacities")
    if len(result.policies) > _MOST_POLICIES:
        parts.append(f"{_MOST_POLICIES} of {len(result.policies):,} policies")
    if not parts:
        return ""
    return f"showing {' and '.join(parts)}; see .to_pandas() for all"


def _padded(cell: str) -> str:
    if cell == _GAP:
        return f" {cell}"
    return f"{cell:>11}"


def as_text(result: Contents) -> str:
    diagnostics = weaknesses(result, "inefficiency")
    title, table = _summary(result, diagnostics)
    width = max(len(row[0]) for row in table)
    rows = (row[0].ljust(width) + "".join(map(_padded, row[1:])) for row in table)
    return "\n".join(filter(None, [title, *rows, _left_out(result), caution(result, diagnostics)]))


def as_html(result: Contents) -> str:
    diagnostics = weaknesses(result, "inefficiency")
    title, table = _summary(result, diagnostics)
    tags = ["th"] + ["td"] * len(table)
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(tags, table, strict=False)
    )
    notes = filter(None, [_left_out(result), caution(result, diagnostics)])
    below = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return f"<p>{html.escape(title)}</p><table>{rows}</table>{below}"
