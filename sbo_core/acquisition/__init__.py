"""The rules that say what a simulation is worth, and their maximization."""
