"""What users describe a problem with: distributions, models and policies."""
