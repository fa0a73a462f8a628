"""The records, the space of controls, and the results gathered by point."""
