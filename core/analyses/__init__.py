"""Questions that take many runs, or data."""
