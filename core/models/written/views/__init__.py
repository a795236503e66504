"""The views that every model file gets."""
