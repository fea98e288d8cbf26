"""Hands a model to the core's dynamic programmes: `welfare` on cells of `outcomes`, and `cost` in a band."""
