"""These modules run inside the jobs that follow the runs, and make datasets, figures and page."""
