"""What results say besides the answer: effects, and the worth of a table of past runs."""
