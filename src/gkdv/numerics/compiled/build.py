"""Compiles a step, for all equations with one kind of nonlinear term, into an object file."""

from functools import cache
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import carray, config, types
from rocket_fft._native import LIBRARY_PATH

from gkdv.numerics.compiled.arguments import ARGUMENTS, OUTCOMES
from gkdv.numerics.compiled.cache import MachineCode, target_machine
from gkdv.numerics.compiled.primitives import PRIMITIVES, Buffers
from gkdv.numerics.compiled.translate import INLINED, OPTIONS, translate
from gkdv.numerics.spectral import products
from gkdv.numerics.spectral.products import Padded, Transform
from gkdv.numerics.stepping.workspace import StepKernel, Workspace, advance


@cache
def _translated(transform: Transform) -> dict[Any, Any]:
    """Returns the numba versions of the kernels that all steps with this term share."""
    done = dict(PRIMITIVES)
    # It is not inlined, so that one copy serves all stages.
    done[products.transform] = translate(transform, done, inlined=False)
    return done


def _unpacker() -> Any:
    """Returns a numba function that builds the workspace from the addresses and the shapes."""
    fields, position = {"kernel": "None"}, count()
    for index, (name, (dtype, dimensions)) in enumerate(ARGUMENTS.items()):
        shape = ", ".join(f"shapes[{next(position)}]" for _ in range(dimensions))
        array = f"carray(addresses[{index}], ({shape or 1}), np.{dtype})"
        fields[name] = array if dimensions else f"{array}[0]"
    namespace: dict[str, Any] = {"carray": carray, "np": np}
    records: dict[str, Any] = {"buffers": Buffers, "padded": Padded, "workspace": Workspace}
    for name, record in records.items():
        namespace[record.__name__] = record
        fields[name] = f"{record.__name__}({', '.join(fields[each] for each in record._fields)})"
    unpack = eval(f"lambda shapes, addresses: {fields['workspace']}", namespace)
    return numba.njit(**OPTIONS, **INLINED, inline="always")(unpack)


def build(step: StepKernel, transform: Transform) -> MachineCode:
    done, unpack = _translated(transform), _unpacker()
    loop = translate(advance, dict(done), step=translate(step, done))

    def entry(shapes: np.ndarray, addresses: np.ndarray, steps: int) -> int:
        taken, status = loop(unpack(shapes, addresses), steps)
        return OUTCOMES * taken + status + 1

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
