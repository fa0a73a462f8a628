"""Plots, for the Prefect UI and the report alike."""
