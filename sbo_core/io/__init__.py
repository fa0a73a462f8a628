"""Text files and tables as users save them, and text as a terminal shows it."""
