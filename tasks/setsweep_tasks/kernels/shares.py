"""One group's share of the covariance in many subsets of features, four subsets to a vector."""

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.kernels.compiling import aligned, compiled
from setsweep_tasks.kernels.lanes import (
    add,
    add_product,
    larger,
    load,
    multiply,
    pack,
    splat,
    store,
    subtract_product,
)
from setsweep_tasks.kernels.subsets import LANES, look_up, multiply_out, offset, solve, workspace

_COLUMNS = 8  # accumulators enough to hide a product's latency


@compiled
def explained_with_shares(
    cosines: Floats, rows: Floats, smaller: Floats, target: Floats, subsets: Ints
) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """`explained`; the traces of W and W^2, for W = inverse(cosines_SS) own_S own_S'; and the
    largest inverse of a feature's distance from those before it.

    `smaller` is some of the columns of the unit `rows`. If `cosines` is empty, they come from
    `rows`."""
    count, size = subsets.shape
    room = count + LANES
    forms, ranks = np.empty(room), np.zeros(room, np.int64)
    traces, squares, worst = np.empty(room), np.empty(room), np.empty(room)
    stride = LANES * _COLUMNS * -(-smaller.shape[1] // _COLUMNS)
    factor, whitened = workspace(size), aligned(np.zeros((size + 3) * stride + 8))
    picked = np.zeros((size + 3) * LANES * rows.shape[1])
    for start in range(0, count, LANES):
        if len(cosines):
            look_up(factor, cosines, target, subsets, start)
        else:
            multiply_out(factor, picked, rows, target, subsets, start)
        solve(factor, size, forms, ranks, start)
        a, b = subsets[start], subsets[min(start + 1, count - 1)]
        c, d = subsets[min(start + 2, count - 1)], subsets[min(start + 3, count - 1)]
        largest = splat(0.0)
        for i in range(size):
            ai, bi, ci, di = smaller[a[i]], smaller[b[i]], smaller[c[i]], smaller[d[i]]
            for k in range(smaller.shape[1]):
                store(whitened, i * stride + LANES * k, pack(ai[k], bi[k], ci[k], di[k]))
            largest = larger(largest, load(factor, offset(i) + LANES * i))
        store(worst, start, largest)
        _whiten(whitened, stride, factor, size, traces, start)
        _square(whitened, stride, LANES * smaller.shape[1], size, squares, start)
    return forms[:count], ranks[:count], traces[:count], squares[:count], worst[:count]


@compiled
def _whiten(
    rows: Floats, stride: int, factor: Floats, size: int, traces: Floats, start: int
) -> None:
    """Forward substitution in place, eight columns at a time; and the sum of the squares."""
    trace = splat(0.0)
    for column in range(0, stride, LANES * _COLUMNS):
        for i in range(size):
            at, row = i * stride + column, offset(i)
            s0, s1 = load(rows, at), load(rows, at + LANES)
            s2, s3 = load(rows, at + 2 * LANES), load(rows, at + 3 * LANES)
            s4, s5 = load(rows, at + 4 * LANES), load(rows, at + 5 * LANES)
            s6, s7 = load(rows, at + 6 * LANES), load(rows, at + 7 * LANES)
            for j in range(i):
                weight, done = load(factor, row + LANES * j), j * stride + column
                s0 = subtract_product(s0, weight, load(rows, done))
                s1 = subtract_product(s1, weight, load(rows, done + LANES))
                s2 = subtract_product(s2, weight, load(rows, done + 2 * LANES))
                s3 = subtract_product(s3, weight, load(rows, done + 3 * LANES))
                s4 = subtract_product(s4, weight, load(rows, done + 4 * LANES))
                s5 = subtract_product(s5, weight, load(rows, done + 5 * LANES))
                s6 = subtract_product(s6, weight, load(rows, done + 6 * LANES))
                s7 = subtract_product(s7, weight, load(rows, done + 7 * LANES))
            scale, length = load(factor, row + LANES * i), splat(0.0)
            for left in (s0, s1, s2, s3, s4, s5, s6, s7):
                entry = multiply(left, scale)
                store(rows, at, entry)
                length, at = add_product(length, entry, entry), at + LANES
            trace = add(trace, length)
    store(traces, start, trace)


@compiled
def _square(rows: Floats, stride: int, used: int, size: int, squares: Floats, start: int) -> None:
    """The sum of the rows' squared products, two rows by four at a time. Rows past `size` are 0."""
    total = splat(0.0)
    for i in range(0, size, 2):
        for j in range(0, i + 1, 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0.0)
            for k in range(0, used, LANES):
                x, y = load(rows, i * stride + k), load(rows, (i + 1) * stride + k)
                z = load(rows, j * stride + k)
                a0, b0 = add_product(a0, z, x), add_product(b0, z, y)
                z = load(rows, (j + 1) * stride + k)
                a1, b1 = add_product(a1, z, x), add_product(b1, z, y)
                z = load(rows, (j + 2) * stride + k)
                a2, b2 = add_product(a2, z, x), add_product(b2, z, y)
                z = load(rows, (j + 3) * stride + k)
                a3, b3 = add_product(a3, z, x), add_product(b3, z, y)
            block = splat(0.0)
            for product in (a0, a1, a2, a3, b0, b1, b2, b3):
                block = add_product(block, product, product)
            # A block below the diagonal stands for its mirror image too.
            total = add_product(total, block, splat(2.0 if j + 4 <= i else 1.0))
    store(squares, start, total)
