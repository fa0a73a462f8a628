"""When a search should end: its budgets, and what another cycle promises."""
