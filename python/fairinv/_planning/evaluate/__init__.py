"""From a rule to its forecast, its tests on unseen periods, and today's ration."""
