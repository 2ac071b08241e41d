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
EQUATION_LENGTH = 2000
EQUATION_TERMS = 100
TERM_SIZE = 5000  # The symbols in all terms that are neither a polynomial flux nor linear.
TERM_DEPTH = 100
DERIVATIVES = 15
PARAMETERS = 100
RANDOM_MODES = 2**16
SEED = 2**53  # Up to here a float holds every whole number.
OPERATORS = 10
SYMBOL_LENGTH = 1000
SYMBOL_DEPTH = 40
