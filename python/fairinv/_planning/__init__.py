"""From a History to a ration rule. `planner.py` runs the stages, each of which imports only earlier ones.

schema      frozen types for all that a plan holds; `saved` takes them to and from plan.json
search      a record and a store to a rule
evaluate    a rule to its forecast, its tests on unseen periods, and today's ration
present     those types to sentences, tables, charts, the report and the card
"""
