"""The Gaussian process that relates every simulation to the objective."""
