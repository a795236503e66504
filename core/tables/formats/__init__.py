"""From a file's bytes, or an object in memory, to rows of text."""
