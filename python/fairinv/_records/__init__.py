"""Reads records as people save them. Files become tables, tables become series, and two series a History."""
