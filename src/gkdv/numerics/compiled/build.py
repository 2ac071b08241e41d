"""Compiles one step for every equation, into an object file for this processor."""

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import carray, config, types
from rocket_fft._native import LIBRARY_PATH

from gkdv.numerics.compiled.cache import MachineCode, target_machine
from gkdv.numerics.compiled.primitives import PRIMITIVES, Buffers
from gkdv.numerics.compiled.translate import OPTIONS, translate
from gkdv.numerics.spectral.products import BASES, Padded, transform
from gkdv.numerics.stepping.workspace import Step, Workspace, advance

_TRANSLATED = dict(PRIMITIVES)


def build(step: Step) -> MachineCode:
    translate(transform, _TRANSLATED, inlined=False)  # One copy serves all stages.
    loop = translate(advance, dict(_TRANSLATED), step=translate(step, _TRANSLATED))

    def entry(numbers: np.ndarray, arrays: np.ndarray, count: int) -> int:
        """`loader.bind` gives the order of the numbers and of the arrays."""
        modes, size = numbers[0], numbers[1]
        buffers = Buffers(
            carray(arrays[0], (2, modes), np.complex128),
            carray(arrays[3], size // 2, np.complex128),
            carray(arrays[1], 1, np.int64),
        )
        padded = Padded(
            carray(arrays[2], numbers[2], np.float64),
            numbers[3] != 0,
            carray(arrays[3], size, np.float64),
            carray(arrays[4], (BASES, size), np.float64),
            carray(arrays[5], BASES, np.complex128),
            carray(arrays[6], 1, np.int64),
            buffers,
        )
        workspace = Workspace(
            carray(arrays[7], modes, np.complex128),
            carray(arrays[8], (numbers[4], modes), np.complex128),
            carray(arrays[9], (numbers[5], modes), np.complex128),
            carray(arrays[10], 1, np.int64),
            padded,
            carray(arrays[11], numbers[6], np.float64),
            carray(arrays[12], 1, np.float64)[0],
            numbers[7],
            numbers[8] != 0,
        )
        taken, status = loop(workspace, count)
        return 4 * taken + status + 1

    pointers = types.CPointer(types.int64), types.CPointer(types.voidptr)
    function = numba.cfunc(types.int64(*pointers, types.int64), **OPTIONS)(entry)
    module = llvm.parse_assembly(function.inspect_llvm())
    altered = (config.BOUNDSCHECK, config.CPU_NAME, config.CPU_FEATURES, config.DEBUGINFO_DEFAULT)
    return MachineCode(
        object_file=target_machine().emit_object(module),
        entry=function.native_name,
        fft_library=LIBRARY_PATH,
        imports=[f.name for f in module.functions if f.is_declaration],
        keep=bool(config.OPT == 3 and config.LOOP_VECTORIZE and not any(altered)),
    )
