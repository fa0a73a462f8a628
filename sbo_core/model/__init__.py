"""The posterior: what the results say of the objective, the constraints and failure."""
