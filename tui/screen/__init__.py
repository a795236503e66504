"""All that imports Textual: the app and its widgets."""
