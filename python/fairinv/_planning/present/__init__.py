"""From a plan's types to sentences, tables, charts, the report and the card. It computes nothing."""
