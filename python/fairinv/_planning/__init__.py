"""From a History to a ration rule: the figures, their wording, and the report."""
