"""From what a user asks for, and the counts, to a problem in numbers."""
