"""Settings of Python's collector and of the allocator, for processes that run short jobs."""

import atexit
import gc

_ALLOCATIONS_PER_COLLECTION = 20_000  # Python's 700 would take a tenth of a short process's time.
_REUSED_BYTES = 2**22


def tune_memory() -> None:
    """Makes collections rare, and lets arrays reuse pages."""
    gc.freeze()
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    # Once a block this large was freed, glibc keeps smaller ones, and maps no fresh pages for them.
    bytes(_REUSED_BYTES)
