"""What `sbo check` does: finding faults before anything is simulated."""
