"""The LLVM instructions behind `vectors`."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from lye_core.simd import vectors

_I32 = ir.IntType(32)


class VectorType(types.Type):  # type: ignore[misc]
    """Numba's type for a vector."""

    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Vector({dtype} x {width})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.width))


class Call(NamedTuple):
    """One call that is being compiled."""

    context: Any
    builder: Any
    signature: Any
    values: Any

    @property
    def result_type(self) -> Any:
        return self.context.get_value_type(self.signature.return_type)

    def cast(self, argument: int, to: Any) -> Any:
        """An argument as type `to`. A scalar that becomes a vector fills every element."""
        value, given = self.values[argument], self.signature.args[argument]
        if isinstance(given, VectorType) or not isinstance(to, VectorType):
            return self.context.cast(self.builder, value, given, to)
        blank = ir.Constant(self.context.get_value_type(to), ir.Undefined)
        vector = self.builder.insert_element(blank, self.cast(argument, to.dtype), _I32(0))
        return _shuffle(self.builder, vector, blank, [0] * to.width)

    def address(self, pointee: Any) -> Any:
        """Where the element that the first two arguments name is."""
        array = self.context.make_array(self.signature.args[0])
        data = array(self.context, self.builder, self.values[0]).data
        element = self.builder.gep(data, [self.cast(1, types.intp)])
        return self.builder.bitcast(element, pointee.as_pointer())


Emitter = Callable[[Call], Any]


def _lower(
    function: Any, returns: Callable[..., Any], emit: Emitter, first_type: Any = types.Any
) -> None:
    """In kernels, `function` has the type `returns(*types)` and the code of `emit`."""
    type_callable(function)(lambda context: returns)
    lower_builtin(function, first_type, types.VarArg(types.Any))(lambda *c: emit(Call(*c)))


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _invoke(builder: Any, name: str, returns: Any, *values: Any) -> Any:
    shape = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _arithmetic(for_floats: str, for_ints: str, *options: str) -> Callable[..., Any]:
    def combine(builder: Any, a: Any, b: Any) -> Any:
        name = for_ints if isinstance(a.type.element, ir.IntType) else for_floats
        return getattr(builder, name)(*options, a, b)

    return combine


def _comparison(symbol: str) -> Callable[..., Any]:
    return _arithmetic("fcmp_ordered", "icmp_signed", symbol)


add = _arithmetic("fadd", "add")


def smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_comparison("<")(builder, a, b), a, b)


def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_comparison(">")(builder, a, b), a, b)


def elementwise(combine: Callable[..., Any]) -> Emitter:
    """`combine(builder, *arguments)`, with every argument of the first one's type."""

    def emit(call: Call) -> Any:
        values = [call.cast(n, call.signature.args[0]) for n in range(len(call.values))]
        return combine(call.builder, *values)

    return emit


def intrinsic(name: str) -> Emitter:
    def combine(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        overload = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        return _invoke(builder, overload, vector, *values)

    return elementwise(combine)


def across(call: Call) -> Any:
    (a, b, _), start = call.values, call.signature.args[2].literal_value
    return _shuffle(call.builder, a, b, [*range(start, start + a.type.count)])


def reduction(combine: Callable[..., Any]) -> Emitter:
    def emit(call: Call) -> Any:
        vector = call.values[0]
        half = width = vector.type.count
        while half := half // 2:
            other = _shuffle(call.builder, vector, vector, [at ^ half for at in range(width)])
            vector = combine(call.builder, vector, other)
        return call.builder.extract_element(vector, _I32(0))

    return emit


def _keep_rolled(builder: Any) -> None:
    """Stop LLVM from unrolling the loop around this, unless its length is a constant.

    Our loops are short, so the copies would only cost time to compile. The call emits no code.
    """
    marker = ir.FunctionType(ir.VoidType(), [])
    function = cgutils.get_or_insert_function(builder.module, marker, "llvm.sideeffect")
    builder.call(function, [], attrs=["convergent"])


def load(call: Call) -> Any:
    _keep_rolled(call.builder)
    return call.builder.load(call.address(call.result_type), align=1)


def element(call: Call) -> Any:
    _keep_rolled(call.builder)
    dtype = call.signature.args[0].dtype
    address = call.address(call.context.get_data_type(dtype))
    value = call.context.unpack_value(call.builder, dtype, address)
    return call.context.cast(call.builder, value, dtype, call.signature.return_type)


def put(call: Call) -> Any:
    dtype = call.signature.args[0].dtype
    address = call.address(call.context.get_data_type(dtype))
    call.context.pack_value(call.builder, dtype, call.cast(2, dtype), address)
    return call.context.get_dummy_value()


class _WholeStore(ir.StoreInstr):  # type: ignore[misc]
    """Volatile, or LLVM turns "keep some elements" into a masked store, which is far slower."""

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


def store(call: Call) -> Any:
    instruction = call.builder.store(call.values[2], call.address(call.values[2].type), align=1)
    instruction.__class__ = _WholeStore
    return call.context.get_dummy_value()


def prefetch(nearness: int) -> Emitter:
    """Into the first-level cache if `nearness` is 3, or the second if it is 2."""

    def emit(call: Call) -> Any:
        address, reading, data = call.address(ir.IntType(8)), _I32(0), _I32(1)
        arguments = address, reading, _I32(nearness), data
        _invoke(call.builder, "llvm.prefetch.p0", ir.VoidType(), *arguments)
        return call.context.get_dummy_value()

    return emit


def spread(call: Call) -> Any:
    return call.cast(0, call.signature.return_type)


def first(call: Call) -> Any:
    count = call.cast(0, VectorType(types.int64, call.result_type.count))
    return call.builder.icmp_signed("<", ir.Constant(count.type, [*range(count.type.count)]), count)


def select(call: Call) -> Any:
    vector = call.signature.return_type
    return call.builder.select(call.values[0], call.cast(1, vector), call.cast(2, vector))


def bits(call: Call) -> Any:
    packed = call.builder.bitcast(call.values[0], ir.IntType(call.values[0].type.count))
    return call.builder.zext(packed, call.result_type)


def population(call: Call) -> Any:
    return call.builder.ctpop(call.cast(0, types.int64))


def trailing_zeros(call: Call) -> Any:
    return call.builder.cttz(call.cast(0, types.int64), cgutils.true_bit)


def reinterpret(call: Call) -> Any:
    return call.builder.bitcast(call.values[0], call.result_type)


def _vector(dtype: Any, width: Any) -> VectorType | None:
    """None makes Numba ask again, with the value of a constant width."""
    if width is None:
        return VectorType(dtype, vectors.WIDTH)
    return VectorType(dtype, width.literal_value) if isinstance(width, types.Literal) else None


def _widened(dtype: Any) -> Any:
    """Or a step would be compiled once for each size of integer."""
    return types.int64 if isinstance(dtype, types.Integer) else dtype


def _same(a: Any, b: Any) -> Any:
    return a if isinstance(a, VectorType) else None


def _mask(a: Any, b: Any) -> Any:
    return VectorType(types.boolean, a.width) if isinstance(a, VectorType) else None


for _operator, _returns, _combine in [
    (operator.add, _same, add),
    (operator.sub, _same, _arithmetic("fsub", "sub")),
    (operator.mul, _same, _arithmetic("fmul", "mul")),
    (operator.truediv, _same, _arithmetic("fdiv", "")),
    (operator.and_, _same, _arithmetic("", "and_")),
    (operator.or_, _same, _arithmetic("", "or_")),
    (operator.rshift, _same, _arithmetic("", "ashr")),
    (operator.lt, _mask, _comparison("<")),
    (operator.le, _mask, _comparison("<=")),
    (operator.gt, _mask, _comparison(">")),
    (operator.eq, _mask, _comparison("==")),
]:
    _lower(_operator, _returns, elementwise(_combine), VectorType)

_FUNCTIONS: list[tuple[Any, Callable[..., Any], Emitter]] = [
    (vectors.load, lambda array, at, width=None: _vector(array.dtype, width), load),
    (vectors.element, lambda array, at: _widened(array.dtype), element),
    (vectors.put, lambda array, at, value: types.void, put),
    (
        vectors.store,
        lambda array, at, vector: types.void if vector.dtype == array.dtype else None,
        store,
    ),
    (vectors.prefetch, lambda array, at: types.void, prefetch(3)),
    (vectors.prefetch_far, lambda array, at: types.void, prefetch(2)),
    (vectors.spread, lambda value, width=None: _vector(types.unliteral(value), width), spread),
    (vectors.first, lambda count: VectorType(types.boolean, vectors.WIDTH), first),
    (vectors.where, lambda mask, a, b: a if isinstance(a, VectorType) else b, select),
    (vectors.minimum, lambda a, b: a, elementwise(smaller)),
    (vectors.maximum, lambda a, b: a, elementwise(larger)),
    (vectors.sqrt, lambda a: a, intrinsic("sqrt")),
    (vectors.multiply_add, lambda a, b, c: a, intrinsic("fmuladd")),
    (vectors.across, lambda a, b, start: a if isinstance(start, types.Literal) else None, across),
    (vectors.total, lambda vector: vector.dtype, reduction(add)),
    (vectors.lowest, lambda vector: vector.dtype, reduction(smaller)),
    (vectors.highest, lambda vector: vector.dtype, reduction(larger)),
    (vectors.bits, lambda mask: types.int64, bits),
    (vectors.ones, lambda word: types.int64, population),
    (vectors.lowest_bit, lambda word: types.int64, trailing_zeros),
    (vectors.float_bits, lambda vector: VectorType(types.int64, vector.width), reinterpret),
    (vectors.from_bits, lambda vector: VectorType(types.float64, vector.width), reinterpret),
]
for _row in _FUNCTIONS:
    _lower(*_row)
