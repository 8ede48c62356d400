"""The route tests: for each route of the layout, the cases of each condition. docs/route-tests.md lists them.

A case only provokes, and the railway rules judge. So a failure has the name and the story of a rule, and each
lawful design passes. The one thing that steps demand is that a route clears when nothing stands against it.
"""
