"""Running one simulation, on any kind of simulator."""
