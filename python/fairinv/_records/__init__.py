"""Reads records as people save them. `reader.py` runs the stages, each of which imports only earlier ones.

files     bytes to text, or to sheets of cells
values    cells to numbers with units, and dates
layout    text and sheets to tables: a header, its rows, and what was skipped
columns   tables and the caller's options to the role of each column, or a question
series    rows to amounts for each period, with notes
"""
