"""The console shows the progress of a workflow, and sums it up at the end."""
