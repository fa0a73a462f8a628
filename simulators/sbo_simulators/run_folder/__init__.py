"""Rendering a simulation's input, and gathering the files that it needs."""
