"""This layer turns a config into the jobs of a workflow, and looks after their results."""
