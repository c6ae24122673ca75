"""A state of many small arrays, kept in one block of memory.

To copy forty arrays, and for Numba to take them in, costs several times the arithmetic of a row.
One block is copied and passed at once, and a kernel sees the arrays again as views of it.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

import numpy as np
from numba import typeof, types
from numba.extending import lower_builtin, type_callable

from gmpp.base.arrays import Integers
from gmpp.base.saved_format import flatten, mapped

Tree = TypeVar("Tree", bound=tuple[Any, ...])  # Nested named tuples of arrays of 8-byte numbers.
ABSENT: Any = ()  # Stands for a part of a tree. A kernel sees its arrays as empty.


@dataclass(slots=True, eq=False)
class Packed(Generic[Tree]):
    """A tree in one block. For saving, it has the methods of the named tuple that it stands for."""

    memory: Integers
    layout: Integers  # For a kernel: where each array starts, and then its shape.
    outline: Tree  # The tree, with a `Place` for each array.

    def copy(self) -> "Packed[Tree]":
        return Packed(self.memory.copy(), self.layout, self.outline)

    def unpacked(self) -> Tree:
        """The tree, as views of the block."""
        return mapped(lambda place: place.view(self.memory), self.outline)

    @property
    def _fields(self) -> tuple[str, ...]:
        return self.outline._fields  # type: ignore[attr-defined]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.unpacked())

    def _make(self, parts: Iterable[Any]) -> "Packed[Tree]":
        return Packed(_block(type(self.outline)(*parts)), self.layout, self.outline)


@dataclass(frozen=True)
class Place:
    """Where an array lies in a block."""

    start: int
    shape: tuple[int, ...]
    dtype: str  # NumPy's letter for it. That of int64 on Linux, `l`, has only 4 bytes on Windows.

    def view(self, memory: Integers) -> Any:
        numbers = memory[self.start : self.start + math.prod(self.shape)]
        return numbers.view(f"{np.dtype(self.dtype).kind}8").reshape(self.shape)


def _block(tree: Tree) -> Integers:
    return np.concatenate([array.ravel().view(np.int64) for _, array in flatten(tree, "")])


def pack(tree: Tree, example: Tree) -> Packed[Tree]:
    """A packed copy of a tree.

    Args:
        tree: What to pack. Parts of it may be `ABSENT`.
        example: The tree that the kernel's `unpacker` was made from.
    """
    end = 0

    def place(array: Any) -> Place:
        nonlocal end
        end += array.size
        return Place(end - array.size, array.shape, array.dtype.char)

    outline, layout = mapped(place, tree), []
    places = dict(flatten(outline, ""))
    for name, like in flatten(example, ""):
        found = places.get(name, Place(0, (0,) * like.ndim, like.dtype.char))
        layout += [found.start, *found.shape]
    return Packed(_block(tree), np.array(layout, np.int64), outline)


def unpacker(example: Tree) -> Callable[[Integers, Integers], Tree]:
    """`Packed.unpacked` for a kernel, as a function of `memory` and `layout`.

    The example is any tree of that type which has all its parts.
    """

    def unpack(memory: Integers, layout: Integers) -> Tree:
        numbers = iter(layout.tolist())

        def view(like: Any) -> Any:
            start, *shape = islice(numbers, 1 + like.ndim)
            return Place(start, tuple(shape), like.dtype.char).view(memory)

        return mapped(view, example)

    @type_callable(unpack)
    def result_type(context: Any) -> Any:
        return lambda memory, layout: typeof(example)

    @lower_builtin(unpack, types.Array, types.Array)
    def machine_code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """`unpack`, written out for this type of tree. The kernel's caller owns the memory."""
        memory, layout = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        one, itemsize = (context.get_constant(types.intp, number) for number in (1, 8))

        def numbers() -> Iterator[Any]:
            place = layout
            while True:
                yield builder.load(place)
                place = builder.gep(place, [one])

        def views(kind: Any, layout: Iterator[Any]) -> Any:
            if not isinstance(kind, types.Array):
                parts = [views(part, layout) for part in kind.types]
                return context.make_tuple(builder, kind, parts)
            start, shape = next(layout), [next(layout) for _ in range(kind.ndim)]
            strides = [itemsize]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            array = context.make_array(kind)(context, builder)
            data = builder.bitcast(builder.gep(memory, [start]), array.data.type)
            context.populate_array(
                array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None
            )
            return array._getvalue()

        return views(signature.return_type, numbers())

    return unpack
