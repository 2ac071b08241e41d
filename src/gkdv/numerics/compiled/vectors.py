"""Compiles `a[:] = formula` for sums and products, with complex numbers kept as they lie in memory.

Left to itself, the compiler sorts each complex array into real and imaginary parts and back. In a
step, that sorting costs more than the arithmetic.
"""

import ast
from collections.abc import Sequence
from itertools import starmap
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 4  # So many elements are taken at once. Four doubles fill a register of AVX.
CONJUGATE = "conjugate"  # The one function that a formula may call.
_FUSED = ("contract",)


class Lanes(NamedTuple):
    """Neighbouring elements in one vector. A complex element has two lanes, the real part first."""

    vector: ir.Value
    is_complex: bool


def is_arithmetic(node: ast.expr) -> bool:
    """Tells whether `assignment` can compile this formula."""
    match node:
        case ast.Name() | ast.Constant(value=int() | float()):
            return True
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult(), right):
            return is_arithmetic(left) and is_arithmetic(right)
        case ast.UnaryOp(ast.USub(), inner):
            return is_arithmetic(inner)
        case ast.Call(ast.Name(name), [inner], []):
            return name == CONJUGATE and is_arithmetic(inner)
    return False


def assignment(formulas: Sequence[ast.expr], names: Sequence[str]) -> Any:
    """Returns a numba function of two tuples: an array for each formula, and the named operands."""

    def generate(context: Any, builder: Any, signature: Any, tuples: Any) -> Any:
        targets, operands = (
            list(zip(kinds, cgutils.unpack_tuple(builder, values), strict=True))
            for kinds, values in zip(signature.args, tuples, strict=True)
        )
        size = context.make_array(targets[0][0])(context, builder, targets[0][1]).nitems
        whole = builder.and_(size, size.type(-WIDTH))
        for width, first, end in ((WIDTH, size.type(0), whole), (1, whole, size)):
            with cgutils.for_range_slice(builder, first, end, size.type(width)) as (index, _):
                block = _Block(context, builder, index, width)
                known = dict(zip(names, starmap(block.load, operands), strict=True))
                results = [block.value(formula, known) for formula in formulas]
                for target, result in zip(targets, results, strict=True):
                    block.store(*target, result)
        return context.get_dummy_value()

    @intrinsic
    def assign(typing_context: Any, targets: Any, operands: Any) -> Any:
        return types.void(targets, operands), generate

    return assign


class _Block:
    """Writes the instructions for `width` elements from an index on."""

    def __init__(self, context: Any, builder: Any, index: ir.Value, width: int) -> None:
        self._context, self._builder, self._index, self._width = context, builder, index, width

    def load(self, kind: Any, operand: ir.Value) -> Lanes:
        builder, is_array = self._builder, isinstance(kind, types.Array)
        own = kind.dtype if is_array else kind
        is_complex = isinstance(own, types.Complex)
        if is_array and _is_packed(kind):
            vector = _vector_type(self._width * (1 + is_complex))
            (address, *_) = self._addresses(kind, operand)
            return Lanes(builder.load(address, align=8, typ=vector), is_complex)
        elements = [operand] * self._width
        if is_array:
            addresses = self._addresses(kind, operand)
            elements = [self._context.unpack_value(builder, own, each) for each in addresses]
        wide = types.complex128 if is_complex else types.float64
        parts = [self._context.cast(builder, each, own, wide) for each in elements]
        if is_complex:
            parts = [builder.extract_value(each, part) for each in parts for part in (0, 1)]
        vector = _vector_type(len(parts))(ir.Undefined)
        for lane, part in enumerate(parts):
            vector = builder.insert_element(vector, part, cgutils.int32_t(lane))
        return Lanes(vector, is_complex)

    def store(self, kind: Any, array: ir.Value, result: Lanes) -> None:
        builder, addresses = self._builder, self._addresses(kind, array)
        if kind.dtype == types.complex128:
            result = self._as_complex(result)
        elif kind.dtype != types.float64 or result.is_complex:
            raise TypeError(f"a kernel cannot assign this formula to an array of {kind.dtype}")
        addresses = addresses[:1] if _is_packed(kind) else addresses
        count = result.vector.type.count // len(addresses)
        for j, address in enumerate(addresses):
            part = self._pick(result.vector, range(j * count, (j + 1) * count))
            builder.store(part, builder.bitcast(address, part.type.as_pointer()), align=8)

    def value(self, node: ast.expr, known: dict[str, Lanes]) -> Lanes:
        builder = self._builder
        match node:
            case ast.Name(name):
                return known[name]
            case ast.Constant(int() | float() as number):
                return Lanes(_vector_type(self._width)([float(number)] * self._width), False)
            case ast.UnaryOp(_, inner):
                vector, is_complex = self.value(inner, known)
                return Lanes(builder.fneg(vector), is_complex)
            case ast.Call(_, [inner]):
                vector = self._as_complex(self.value(inner, known)).vector
                return Lanes(self._joined(vector, builder.fneg(vector)), True)
        assert isinstance(node, ast.BinOp)
        left, right = self.value(node.left, known), self.value(node.right, known)
        if isinstance(node.op, ast.Mult):
            return self._product(left, right)
        if left.is_complex != right.is_complex:
            left, right = self._as_complex(left), self._as_complex(right)
        combine = builder.fadd if isinstance(node.op, ast.Add) else builder.fsub
        return Lanes(combine(left.vector, right.vector, flags=_FUSED), left.is_complex)

    def _product(self, left: Lanes, right: Lanes) -> Lanes:
        builder, (first, second) = self._builder, sorted((left, right), key=lambda x: x.is_complex)
        a, b, lanes = first.vector, second.vector, range(second.vector.type.count)
        if not first.is_complex:
            a = self._pick(a, [lane // 2 for lane in lanes]) if second.is_complex else a
            return Lanes(builder.fmul(a, b, flags=_FUSED), second.is_complex)
        real, imaginary = (self._pick(a, [j - j % 2 + part for j in lanes]) for part in (0, 1))
        swapped = self._pick(b, [j + 1 - 2 * (j % 2) for j in lanes])
        straight = builder.fmul(real, b, flags=_FUSED)
        crossed = builder.fmul(imaginary, swapped, flags=_FUSED)
        # Processors have one instruction that subtracts in even lanes and adds in odd ones.
        both = (each(straight, crossed, flags=_FUSED) for each in (builder.fsub, builder.fadd))
        return Lanes(self._joined(*both), True)

    def _as_complex(self, lanes: Lanes) -> Lanes:
        if lanes.is_complex:
            return lanes
        twice = self._pick(lanes.vector, [lane // 2 for lane in range(2 * self._width)])
        return Lanes(self._joined(twice, twice.type(None)), True)

    def _joined(self, real: ir.Value, imaginary: ir.Value) -> ir.Value:
        """Returns the even lanes of one vector with the odd lanes of another."""
        count = real.type.count
        return self._pick(real, [lane + lane % 2 * count for lane in range(count)], imaginary)

    def _pick(self, vector: ir.Value, lanes: Sequence[int], more: ir.Value = None) -> ir.Value:
        mask = ir.VectorType(cgutils.int32_t, len(lanes))(list(lanes))
        return self._builder.shuffle_vector(vector, vector if more is None else more, mask)

    def _addresses(self, kind: Any, array: ir.Value) -> list[ir.Value]:
        context, builder = self._context, self._builder
        held = context.make_array(kind)(context, builder, array)
        indices = (builder.add(self._index, self._index.type(j)) for j in range(self._width))
        return [cgutils.get_item_pointer(context, builder, kind, held, [j]) for j in indices]


def _is_packed(kind: Any) -> bool:
    return kind.layout == "C" and kind.dtype in (types.float64, types.complex128)


def _vector_type(count: int) -> ir.VectorType:
    return ir.VectorType(ir.DoubleType(), count)
