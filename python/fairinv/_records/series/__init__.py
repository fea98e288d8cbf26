"""From rows to amounts for each period, with notes."""
