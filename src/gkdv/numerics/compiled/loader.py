"""Loads a scheme's machine code and binds it to a frame.

Only llvmlite is imported: starting numba would cost most jobs more than their arithmetic.
"""

import ctypes
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.numerics.compiled.cache import MachineCode, cache_key, fetch, target_machine
from gkdv.numerics.kernel import MODULE_TEXT
from gkdv.numerics.products import project_power
from gkdv.numerics.scheme import Builtin, Frame, advance

log = logging.getLogger(__name__)

_Entry = ctypes.CFUNCTYPE(
    ctypes.c_int64, ctypes.c_int64, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p
)


def _compile(scheme: Builtin, k: int) -> MachineCode:
    log.info("compiling %s for k = %d, once for this installation", scheme.name, k)
    from gkdv.numerics.compiled.build import build

    return build(scheme, k)


@cache
def _load(scheme: Builtin, k: int) -> tuple[Callable[..., int], Any]:
    """The entry point, and the engine that owns its memory."""
    import llvmlite.binding as llvm

    machine = target_machine()
    sources = [MODULE_TEXT[function] for function in (scheme.step, advance, project_power)]
    sources += [file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py"))]
    code = fetch(f"{scheme.name}-k{k}-{cache_key(sources)}", lambda: _compile(scheme, k))

    llvm.load_library_permanently(code.fft_library)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    abort = ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value
    for name in code.imports:
        # numba's helpers serve only to print an exception, and the only one that can arise
        # is the FFT's running out of memory. Without numba, that ends the process.
        if name.startswith(("numba_", "NRT_")) and not llvm.address_of_symbol(name):
            llvm.add_symbol(name, abort)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return _Entry(engine.get_function_address(code.entry)), engine


def bind(scheme: Builtin, frame: Frame) -> Callable[[int], tuple[int, int]]:
    """`scheme.advance` for this frame, compiled."""
    entry, _ = _load(scheme, frame.padded.k)
    padded, modes = frame.padded, frame.u.size
    size = padded.values.size
    turn = 1j * np.exp(2j * np.pi * np.arange(modes) / size)
    arrays: list[np.ndarray] = [
        np.array([1 + turn, 1 - turn]),
        np.zeros(size // 2, complex),
        padded.values,
        np.zeros(1, np.int64),
        padded.base,
        padded.base_top,
        padded.evaluations,
        frame.u,
        frame.coefficients,
        frame.work,
        frame.counter,
        frame.weights,
    ]
    status_slot, rows = 0, len(frame.coefficients)
    numbers = np.array(
        [status_slot, modes, size, rows, padded.aliased, frame.max_iterations, frame.extrapolate],
        np.int64,
    )

    def compiled_advance(count: int) -> tuple[int, int]:
        addresses = np.array([array.ctypes.data for array in arrays], np.uintp)
        numbers[0] = -1
        taken = entry(count, frame.tolerance, numbers.ctypes.data, addresses.ctypes.data)
        if numbers[0] < 0:
            raise MemoryError("the FFT could not allocate its work space")
        return taken, int(numbers[0])

    return compiled_advance
