"""Translates kernels into numba functions with explicit loops.

numba would allocate a temporary for each `a[:] = formula`. A loop in its place allocates
nothing, so the machine code needs none of numba's run time and loads without it. `vectors` writes
the loops of plain arithmetic, and numba the others.
"""

import ast
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from gkdv.numerics.compiled import vectors
from gkdv.numerics.compiled.kernel import MODULE_TEXT

# Fused multiply-adds only: other fast-math flags would drop the tests for NaN and infinity.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
INLINED: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Nothing is allocated, so nothing needs its references counted.
}


def element(operand: Any, index: int) -> Any:
    """Returns operand[index] for an array, and the operand itself for a number."""
    return operand[index] if hasattr(operand, "size") else operand


@overload(element, jit_options=OPTIONS | {"forceinline": True})
def _compiled_element(operand: Any, index: int) -> Callable[..., Any]:
    def of_array(operand: Any, index: int) -> Any:
        return operand[index]

    def of_number(operand: Any, index: int) -> Any:
        return operand

    return of_array if isinstance(operand, numba.types.Array) else of_number


class _Elementwise(ast.NodeTransformer):
    def visit_Call(self, node: ast.Call) -> ast.AST:
        node.args = [self.visit(argument) for argument in node.args]
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.parse(f"_element({node.id}, _i)", mode="eval").body


class _Loops(ast.NodeTransformer):
    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        targets = ast.unparse(node.targets[0])
        if "[:]" not in targets:
            return node
        formulas = node.value.elts if isinstance(node.value, ast.Tuple) else [node.value]
        if all(map(vectors.is_arithmetic, formulas)):
            used = {each.id for each in ast.walk(node.value) if isinstance(each, ast.Name)}
            names, function = sorted(used - {vectors.CONJUGATE}), f"_assign_{len(self._namespace)}"
            self._namespace[function] = vectors.assignment(formulas, names)
            arrays, operands = targets.strip("()").replace("[:]", ""), ", ".join([*names, ""])
            return ast.parse(f"{function}(({arrays},), ({operands}))").body[0]
        first = targets.strip("(").split("[")[0]
        value = ast.unparse(_Elementwise().visit(node.value))
        loop = f"for _i in range({first}.size): {targets.replace('[:]', '[_i]')} = {value}"
        return ast.parse(loop).body[0]


def translate(function: Any, done: dict[Any, Any], inlined: bool = True, **bound: Any) -> Any:
    """Returns the numba version of a kernel, with the arguments in `bound` fixed.

    `done` maps functions to their numba versions, and gains those translated here.
    """
    if function in done:
        return done[function]
    definition = next(
        node
        for node in ast.walk(ast.parse(MODULE_TEXT[function]))
        if isinstance(node, ast.FunctionDef) and node.name == function.__name__
    )
    definition.decorator_list = []
    definition.args.args = [arg for arg in definition.args.args if arg.arg not in bound]
    namespace = {**function.__globals__, **bound, "_element": element}
    for name in function.__code__.co_names:
        callee = namespace.get(name)
        if callable(callee) and (callee in done or callee in MODULE_TEXT):
            namespace[name] = translate(callee, done)
    exec(ast.unparse(_Loops(namespace).visit(definition)), namespace)
    options = OPTIONS | INLINED | {"forceinline": inlined}
    if inlined and {"workspace", "padded"} & {arg.arg for arg in definition.args.args}:
        options["inline"] = "always"  # If LLVM inlined it, it would optimise each callee again.
    done[function] = numba.njit(**options)(namespace[function.__name__])
    return done[function]
