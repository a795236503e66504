"""What each panel holds: its controls, its undo and the work that it describes."""
