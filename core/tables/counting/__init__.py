"""From a table's rows to a count for each interval."""
