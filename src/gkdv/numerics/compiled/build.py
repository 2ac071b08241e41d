"""Compiles one scheme, for one k, into an object file for this processor."""

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import carray, types
from rocket_fft._native import LIBRARY_PATH

from gkdv.numerics.compiled.cache import MachineCode, target_machine
from gkdv.numerics.compiled.primitives import PRIMITIVES, Buffers
from gkdv.numerics.compiled.translate import OPTIONS, translate
from gkdv.numerics.products import Padded
from gkdv.numerics.scheme import Builtin, Frame, advance


def build(scheme: Builtin, k: int) -> MachineCode:
    done = dict(PRIMITIVES)
    loop = translate(advance, k, done, step=translate(scheme.step, k, done))
    work_rows = scheme.work_rows

    def entry(count: int, tolerance: float, numbers: np.ndarray, arrays: np.ndarray) -> int:
        """`loader.bind` gives the order of the numbers and of the arrays."""
        modes, size, rows = numbers[1], numbers[2], numbers[3]
        buffers = Buffers(
            carray(arrays[0], (2, modes), np.complex128),
            carray(arrays[1], size // 2, np.complex128),
            carray(arrays[2], size // 2, np.complex128),
            carray(arrays[3], 1, np.int64),
        )
        padded = Padded(
            k,
            numbers[4] != 0,
            carray(arrays[2], size, np.float64),
            carray(arrays[4], size, np.float64),
            carray(arrays[5], 1, np.complex128),
            carray(arrays[6], 1, np.int64),
            buffers,
        )
        frame = Frame(
            carray(arrays[7], modes, np.complex128),
            carray(arrays[8], (rows, modes), np.complex128),
            carray(arrays[9], (work_rows, modes), np.complex128),
            carray(arrays[10], 1, np.int64),
            padded,
            carray(arrays[11], modes, np.float64),
            tolerance,
            numbers[5],
            numbers[6] != 0,
        )
        taken, status = loop(frame, count)
        numbers[0] = status
        return taken

    signature = types.int64(
        types.int64, types.float64, types.CPointer(types.int64), types.CPointer(types.voidptr)
    )
    function = numba.cfunc(signature, **OPTIONS)(entry)
    module = llvm.parse_assembly(function.inspect_llvm())
    return MachineCode(
        object_file=target_machine().emit_object(module),
        entry=function.native_name,
        fft_library=LIBRARY_PATH,
        imports=[f.name for f in module.functions if f.is_declaration],
    )
