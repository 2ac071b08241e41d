"""The name of a task: a label, and a hash of its request and of the code that computes it."""
