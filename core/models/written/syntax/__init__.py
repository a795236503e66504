"""From a model file's text to a checked description of it."""
