"""From a record and a store to a rule."""
