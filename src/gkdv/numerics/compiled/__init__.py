"""The compiled engine: `translate` turns kernels into loops, `build` makes machine code of
them, `cache` keeps it, and `loader` runs it without importing numba, on the `arguments`."""
