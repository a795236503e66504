"""The intervals of a fit on the limit: profile likelihood, refits of exact runs, and how they combine."""
