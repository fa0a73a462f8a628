"""Running one simulation, with one module for each kind of simulator."""
