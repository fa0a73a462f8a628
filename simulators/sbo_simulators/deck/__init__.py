"""Reading and editing Eclipse-format decks."""
