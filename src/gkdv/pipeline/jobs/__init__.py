"""These are the jobs that follow the runs: they make datasets, figures, tables and the page."""
