"""Loads machine code, and binds that of a step to a workspace.

Only llvmlite is imported: starting numba would cost most jobs more than their arithmetic.
"""

import ctypes
import logging
import os
from collections.abc import Callable
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.numerics.compiled.cache import MachineCode, cache_key, fetch, stored, target_machine
from gkdv.numerics.compiled.kernel import MODULE_TEXT
from gkdv.numerics.spectral.products import project
from gkdv.numerics.stepping.workspace import Step, Workspace
from gkdv.numerics.stepping.workspace import advance as advance_kernel

log = logging.getLogger(__name__)
failures: list[Exception] = []  # After one, the process stays with NumPy.

# It takes two arrays and a c_int64. Declaring them would cost a conversion in every call.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64)
_Sizes, _Addresses, _NoBytes = ctypes.c_int64 * 9, ctypes.c_void_p * 13, ctypes.c_char * 0
_KEPT_UP_TO_POINTS = 2**13  # Small grids are met again and again, and their tables are small.


def _name(step: Step) -> str:
    return step.__module__.rpartition(".")[2]


def _compile(step: Step) -> MachineCode:
    log.info("compiling %s, once for this installation", _name(step))
    from gkdv.numerics.compiled.build import build

    return build(step)


@cache
def _cache_name(step: Step) -> str:
    texts = [file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py"))]
    texts += [step.__qualname__, *(MODULE_TEXT[each] for each in (step, advance_kernel, project))]
    return f"{_name(step)}-{cache_key(texts)}"


@cache
def _load(step: Step) -> tuple[Callable[..., int], Any]:
    """The entry point, and the engine that owns its memory."""
    import llvmlite.binding as llvm

    machine = target_machine()
    code = fetch(_cache_name(step), partial(_compile, step))

    llvm.load_library_permanently(code.fft_library)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    abort = ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value
    for symbol in code.imports:
        # numba's helpers serve only to print an exception, and the only one that can arise
        # is the FFT's running out of memory. Without numba, that ends the process.
        if symbol.startswith(("numba_", "NRT_")) and not llvm.address_of_symbol(symbol):
            llvm.add_symbol(symbol, abort)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    if not (start := engine.get_function_address(code.entry)):
        raise RuntimeError("the machine code has no entry point")
    return _Entry(start), engine


def is_built(step: Step) -> bool:
    """Tells whether it can be loaded without compiling it."""
    return stored(_cache_name(step)) is not None


def preload(step: Step) -> bool:
    """Loads it for later use if it is built, and tells whether it was."""
    return is_built(step) and bool(_load(step))


def entry_point(step: Step) -> Callable[..., int] | None:
    """Compiles or loads the machine code, and returns None if that cannot be had."""
    if failures or os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return None
    try:
        return _load(step)[0]
    except Exception as error:  # Whatever the compiler's trouble is, NumPy can do the run.
        failures.append(error)
        cause = f"{type(error).__name__}: {error}".splitlines()[0][:120]
        log.warning("Compiled code is not available (%s); going on in NumPy, more slowly.", cause)
        return None


def bind(step: Step, workspace: Workspace) -> Callable[[ctypes.c_int64], int] | None:
    """The compiled loop for this workspace, to be called by `advance`; None if there is none."""
    if not (entry := entry_point(step)):
        return None
    padded, modes, size = workspace.padded, workspace.u.size, workspace.padded.values.size
    arrays = [
        _kept_twiddles(modes, size) if size <= _KEPT_UP_TO_POINTS else _twiddles(modes, size),
        np.zeros(1, np.int64),
    ]
    arrays += [
        padded.lower,
        *padded[2:6],
        *workspace[:4],
        workspace.weights,
        np.array([workspace.tolerance]),
    ]
    sizes = [modes, size, padded.lower.size, padded.aliased, len(workspace.coefficients)]
    sizes += [
        len(workspace.work),
        workspace.weights.size,
        workspace.max_iterations,
        workspace.extrapolate,
    ]
    addresses = _Addresses(*map(_address, arrays))
    addresses.owners = arrays  # type: ignore[attr-defined]
    return partial(entry, _Sizes(*sizes), addresses)


def _twiddles(modes: int, size: int) -> np.ndarray:
    twiddle = 1j * np.exp(2j * np.pi * np.arange(modes) / size)
    return np.array([1 + twiddle, 1 - twiddle])


_kept_twiddles = lru_cache(maxsize=64)(_twiddles)


def _address(array: np.ndarray) -> int:
    """Returns `array.ctypes.data` in a third of its time."""
    return ctypes.addressof(_NoBytes.from_buffer(array))  # type: ignore[arg-type]


def advance(call: Callable[[ctypes.c_int64], int], count: int) -> tuple[int, int]:
    if not (outcome := call(ctypes.c_int64(count))):
        raise MemoryError("the FFT could not allocate its work space")
    return divmod(outcome - 1, 4)
