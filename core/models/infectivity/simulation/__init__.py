"""Exact runs, event by event."""
