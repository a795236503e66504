"""Users' files, read into dated counts or pairs. Knows no model."""
