"""A two-phase finite-volume simulator for a subset of the Eclipse format; see docs/waterflood.md.

It starts once per simulation, so it imports nothing heavier than numpy and resfo.
"""
