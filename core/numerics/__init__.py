"""ODEs, roots, summaries of runs, distances between laws, and studies across sizes."""
