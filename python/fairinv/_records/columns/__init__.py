"""From tables and the caller's options to the role of each column, or a question."""
