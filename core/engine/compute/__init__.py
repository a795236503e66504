"""The compute process, which does all the work that the app shows."""
