"""A network's layer for one input, in vector registers.

numba cannot keep a row of sums in registers from one input to the next, which makes a plain loop
much slower, as `benchmarks/network.py` shows. So this one loop is written in LLVM's own terms.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from longcycle.envs._support import lean_kernel

BLOCK = 8  # inputs and units come in multiples of this
_WIDE = 4 * BLOCK
_FUSED = ("contract",)


def _summing(units: int) -> Any:
    """A compiled function that sets so many `out`, from `first` on, as `rectified_layer` would."""
    row, index = ir.VectorType(ir.FloatType(), units), ir.IntType(64)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), units), None)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        weights, bias, inputs, out = (
            context.make_array(kind)(context, builder, array)
            for kind, array in zip(signature.args[:4], arguments, strict=False)
        )

        def part(array: Any, offset: Any) -> Any:
            start = builder.gep(array.data, [builder.add(offset, arguments[4])])
            return builder.bitcast(start, row.as_pointer())

        # Even and odd inputs have a sum each, so that neither waits for the other.
        opening = builder.load(part(bias, index(0)), align=4), row(None)
        sums = [cgutils.alloca_once_value(builder, value) for value in opening]
        with cgutils.for_range_slice(builder, index(0), inputs.nitems, index(len(sums))) as (pair, _):
            for odd, total in enumerate(sums):
                i = builder.add(pair, index(odd))
                given = builder.insert_element(
                    row(None), builder.load(builder.gep(inputs.data, [i])), index(0)
                )
                own = builder.load(part(weights, builder.mul(i, bias.nitems)), align=4)
                product = builder.fmul(builder.shuffle_vector(given, given, everywhere), own, flags=_FUSED)
                builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
        total = builder.fadd(*map(builder.load, sums))
        rectified = builder.select(builder.fcmp_ordered(">", total, row(None)), total, row(None))
        builder.store(rectified, part(out, index(0)), align=4)

    @intrinsic
    def summing(_: Any, weights: Any, bias: Any, inputs: Any, out: Any, first: Any) -> Any:
        arrays = weights, bias, inputs, out
        if all(array.dtype == types.float32 and array.layout == "C" for array in arrays):
            return types.void(*arrays, types.int64), emit
        return None

    return summing


_wide, _narrow = _summing(_WIDE), _summing(BLOCK)


@lean_kernel
def rectified_layer(weights: np.ndarray, bias: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """Set the start of `out` to max(bias + inputs @ weights, 0), in float32."""
    whole = len(bias) - len(bias) % _WIDE
    for first in range(0, whole, _WIDE):
        _wide(weights, bias, inputs, out, first)
    for first in range(whole, len(bias), BLOCK):
        _narrow(weights, bias, inputs, out, first)
