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

from gkdv.numerics.compiled.arguments import ARGUMENTS, OUTCOMES
from gkdv.numerics.compiled.cache import MachineCode, cache_key, fetch, stored, target_machine
from gkdv.numerics.compiled.callback import Callback
from gkdv.numerics.compiled.kernel import MODULE_TEXT
from gkdv.numerics.nonlinear import polynomial_kernel
from gkdv.numerics.spectral.products import Transform, project
from gkdv.numerics.stepping.workspace import StepKernel, Workspace
from gkdv.numerics.stepping.workspace import advance as advance_kernel

log = logging.getLogger(__name__)
failures: list[Exception] = []  # After a failure to compile or load, the process stays with NumPy.

# The arguments are left undeclared, since ctypes would convert them in every call.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int64)
_Shapes = ctypes.c_int64 * sum(dimensions for _, dimensions in ARGUMENTS.values())
_Addresses = ctypes.c_void_p * len(ARGUMENTS)
_NoBytes = ctypes.c_char * 0
_KEPT_UP_TO_POINTS = 2**13  # Twiddles are cached up to this size, as a run meets such grids often.


def _name(step: StepKernel) -> str:
    return step.__module__.rpartition(".")[2]


def _compile(step: StepKernel, transform: Transform) -> MachineCode:
    log.info("compiling %s, once for this installation", _name(step))
    from gkdv.numerics.compiled.build import build

    return build(step, transform)


@cache
def _cache_name(step: StepKernel, transform: Transform) -> str:
    texts = [file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py"))]
    kernels = (step, transform, advance_kernel, project, polynomial_kernel.at_all_points)
    texts += [step.__qualname__, *(MODULE_TEXT[each] for each in kernels)]
    return f"{_name(step)}-{cache_key(texts)}"


@cache
def _load(step: StepKernel, transform: Transform) -> tuple[Callable[..., int], Any]:
    """Returns the entry point, and the engine that owns its memory."""
    import llvmlite.binding as llvm

    machine = target_machine()
    code = fetch(_cache_name(step, transform), partial(_compile, step, transform))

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


def is_built(step: StepKernel, transform: Transform = polynomial_kernel.transform) -> bool:
    """Tells whether the step can be loaded without compiling it."""
    return stored(_cache_name(step, transform)) is not None


def preload(step: StepKernel, transform: Transform = polynomial_kernel.transform) -> bool:
    """Loads the step for later use if it is built, and tells whether it was."""
    return is_built(step, transform) and bool(_load(step, transform))


def _entry_point(step: StepKernel, transform: Transform) -> Callable[..., int] | None:
    """Compiles or loads the machine code, and returns None if that cannot be had."""
    if failures or os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return None
    try:
        return _load(step, transform)[0]
    except Exception as error:  # Whatever the compiler's trouble is, NumPy can do the run.
        failures.append(error)
        cause = f"{type(error).__name__}: {error}".splitlines()[0][:120]
        log.warning("Compiled code is not available (%s); going on in NumPy, more slowly.", cause)
        return None


def bind(step: StepKernel, workspace: Workspace) -> Callable[[ctypes.c_int64], int] | None:
    """Returns the compiled loop for this workspace, which `advance` calls, or else None."""
    padded = workspace.padded
    if not (entry := _entry_point(step, padded.kernel)):
        return None
    fields = workspace._asdict() | padded._asdict()
    if padded.parts.size:
        sizes = [end - first for first, end in padded.parts.tolist()]
        fields["twiddles"] = np.hstack([_twiddles(size // 2, size) for size in sizes])
    else:
        modes = max(workspace.u.size, padded.spectra.shape[1])
        fields["twiddles"] = _twiddles(modes, padded.values.size)
    fields["pairs"], fields["axes"] = padded.values.view(complex), np.zeros(1, np.int64)
    fields["callback"] = padded.callback.address if padded.callback else 0
    arrays = [np.asarray(fields[name], dtype) for name, (dtype, _) in ARGUMENTS.items()]
    addresses = _Addresses(*map(_address, arrays))
    addresses.owners = arrays  # type: ignore[attr-defined]
    call = partial(entry, _Shapes(*(size for array in arrays for size in array.shape)), addresses)
    return partial(_checked, call, padded.callback) if padded.callback else call


def _checked(
    call: Callable[[ctypes.c_int64], int], callback: Callback, count: ctypes.c_int64
) -> int:
    outcome = call(count)
    callback.check()
    return outcome


def _twiddles(modes: int, size: int) -> np.ndarray:
    return (_kept_twiddles if size <= _KEPT_UP_TO_POINTS else _new_twiddles)(modes, size)


def _new_twiddles(modes: int, size: int) -> np.ndarray:
    twiddle = 1j * np.exp(2j * np.pi * np.arange(modes) / size)
    return np.array([1 + twiddle, 1 - twiddle])


_kept_twiddles = lru_cache(maxsize=64)(_new_twiddles)


def _address(array: np.ndarray) -> int:
    """Returns `array.ctypes.data` in a third of its time."""
    return ctypes.addressof(_NoBytes.from_buffer(array))  # type: ignore[arg-type]


def advance(call: Callable[[ctypes.c_int64], int], count: int) -> tuple[int, int]:
    if not (outcome := call(ctypes.c_int64(count))):
        raise MemoryError("the FFT could not allocate its work space")
    return divmod(outcome - 1, OUTCOMES)
