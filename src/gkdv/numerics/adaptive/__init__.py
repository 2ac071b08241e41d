"""Solving to an accuracy. docs/accuracy.md explains the method.

`solver` decides which pass comes next, and gives a `result`. Each folder has one concern: `setup`
prepares the problem, `windows` takes the steps, `control` chooses them, `errors` estimates the
error, and `failure` tells why a run cannot go on.
"""
