"""What models declare and report: parameters, views, quantities, charts, results and verdicts."""
