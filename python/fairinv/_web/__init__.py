"""``fairinv app``: a page on the user's own computer, in front of `read_history` and `plan`."""
