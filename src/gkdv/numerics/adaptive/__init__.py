"""Solving to an accuracy. docs/solver.md explains the method and its words.

Each folder imports only those before it. `setup` prepares the problem, `windows` takes the steps,
`waves` finds what the steps must resolve, `failure` knows how solutions end, `passes` goes from
t = 0 to the end, and `errors` compares two passes. Above them, an `attempt` is a pilot with its
replays, the `policy` decides what comes next, and the `solver` runs that to a `result`.
"""
