"""From a config to the jobs of a workflow, and the jobs that follow the runs."""
