"""From specs to the core's parameters, and from its totals to named statistics."""
