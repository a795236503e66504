"""Models, graphs and counts that several tests share."""
