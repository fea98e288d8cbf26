"""From text and sheets to tables: a header, its rows, and what was skipped."""
