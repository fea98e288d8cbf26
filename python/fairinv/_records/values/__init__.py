"""From cells to numbers, units and dates."""
