"""What the user can ask for, by key, click or search."""
