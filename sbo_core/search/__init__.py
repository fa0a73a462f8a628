"""What to simulate next: designs, search rules, stop rules and the final check."""
