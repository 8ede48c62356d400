"""Checks this checkout against a release: what it offered still works, and what it stored still opens.

Both versions run in processes of their own, and only through what is public, so moving a module
never touches this package. docs/contributing.md lists the checks.
"""
