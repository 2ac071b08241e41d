"""The arguments of the machine code: one table, by which `loader` packs and `build` unpacks."""

# The type and the number of dimensions of each. A plain number is passed as an array with none.
ARGUMENTS = {
    # The fields of `primitives.Buffers`.
    "twiddles": ("complex128", 2),
    "pairs": ("complex128", 1),
    "axes": ("int64", 1),
    # The fields of `Padded`.
    "constants": ("float64", 1),
    "values": ("float64", 1),
    "bases": ("float64", 2),
    "base_tops": ("complex128", 1),
    "evaluations": ("int64", 1),
    "code": ("int64", 2),
    "spectra": ("complex128", 2),
    "callback": ("int64", 0),
    "parts": ("int64", 2),
    # The fields of `Workspace`.
    "u": ("complex128", 1),
    "coefficients": ("complex128", 2),
    "work": ("complex128", 2),
    "counter": ("int64", 1),
    "weights": ("float64", 1),
    "tolerance": ("float64", 0),
    "max_iterations": ("int64", 0),
    "extrapolate": ("bool_", 0),
}
# The code returns OUTCOMES * steps + status + 1, which leaves 0 for numba to report an error.
OUTCOMES = 4
