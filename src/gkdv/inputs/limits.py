"""Sizes past which input is refused at once. They catch slips and lie above real use."""

N = 2**24
K = 1000
PADDED_POINTS = 2**28
STEPS = 10**10
RUN_BYTES = 16 * 2**30
TOTAL_BYTES = 4 * 2**40
RUNS = 50_000
LIST_ENTRIES = 2000
SAVE_TIMES = 10**6
FORMULA_LENGTH = 50_000
FORMULA_TERMS = 1000
FORMULA_DEPTH = 200
FILE_BYTES = 2**30
MAGNITUDE = 1e50
GAMMA = 16
