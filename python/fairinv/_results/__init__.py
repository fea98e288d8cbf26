"""Result objects, with their tables, plots and saved form."""

# Pickles from version 0.1.0 look for these two here.
from .differences import Difference
from .grid import GridResult

__all__ = ["Difference", "GridResult"]
