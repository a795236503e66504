"""The Data panel: a file of counts, and what is asked of it."""
