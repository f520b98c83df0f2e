"""Named tuples that kernels take by reference.

numba passes a named tuple as all of its parts, and each array in it as seven or more words. A
cost with its walls is then some 200 arguments, at every call. That made up half of the time of
compiling, and much of a short call. Here the parts are written once into a block of words, and
only its address is passed. Kernels read the fields as usual. They cannot make or unpack the tuple.
"""

import hashlib
import struct
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)

_WORD = ir.IntType(64)
_AS_FLOAT, _AS_WORD = struct.Struct("d"), struct.Struct("q")


class _Block:
    """A tuple's fields as words. The tuple keeps the arrays alive that they point to."""

    def __init__(self, fields: tuple[Any, ...]) -> None:
        self.words = np.array([*_words(fields), 0], np.int64)
        self.address: int = self.words.ctypes.data


class _Struct:
    @property
    def _address(self) -> int:
        known = self.__dict__
        # If two threads get here at once, both must use the block that is kept.
        block = known.get("_block") or known.setdefault("_block", _Block(tuple(self)))  # type: ignore[arg-type]
        return block.address

    def __getstate__(self) -> None:
        """No address is pickled or copied."""


def struct_of(fields: Class) -> Class:
    about = {name: getattr(fields, name) for name in ("__module__", "__qualname__", "__doc__")}
    made: Any = type(fields.__name__, (_Struct, fields), about)
    typeof_impl.register(made)(lambda value, _: _StructType(made, tuple(map(numba.typeof, value))))
    return made


def _words(fields: tuple[Any, ...]) -> Iterator[int]:
    for value in fields:
        if isinstance(value, np.ndarray):
            yield from (value.ctypes.data, *value.shape, *value.strides)
        elif isinstance(value, _Struct):
            yield value._address
        elif isinstance(value, tuple):
            yield from _words(value)
        elif isinstance(value, float | np.floating):
            yield _AS_WORD.unpack(_AS_FLOAT.pack(value))[0]
        else:
            yield int(value or 0)


class _StructType(types.Type):
    def __init__(self, instance_class: Any, members: tuple[Any, ...]) -> None:
        self.instance_class, self.members = instance_class, members
        layout = f"{instance_class.__module__} {instance_class._fields} {members}"
        digest = hashlib.sha256(layout.encode()).hexdigest()[:12]
        super().__init__(f"{instance_class.__name__}_{digest}")


@register_model(_StructType)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _StructType) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
def _unbox(kind: _StructType, value: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(value, "_address")
    failed = cgutils.is_null(c.builder, number)
    address = cgutils.alloca_once_value(c.builder, _WORD(0))
    with c.builder.if_then(c.builder.not_(failed), likely=True):
        c.builder.store(c.pyapi.long_as_longlong(number), address)
        c.pyapi.decref(number)
    return NativeValue(c.builder.inttoptr(c.builder.load(address), _WORD.as_pointer()), failed)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:  # type: ignore[override]
        return dict(zip(kind.instance_class._fields, kind.members, strict=True)).get(name)


def _parts(kind: Any) -> tuple[Any, ...]:
    return kind.types


@cache
def _size(kind: Any) -> int:
    """In words."""
    if isinstance(kind, types.Array):
        return 1 + 2 * kind.ndim
    return sum(map(_size, _parts(kind))) if isinstance(kind, types.BaseTuple) else 1


@lower_getattr_generic(_StructType)
def _field(context: Any, builder: Any, kind: _StructType, block: Any, name: str) -> Any:
    index = kind.instance_class._fields.index(name)
    return _read(
        context, builder, kind.members[index], block, sum(map(_size, kind.members[:index]))
    )


def _read(context: Any, builder: Any, kind: Any, block: Any, first: int) -> Any:
    """The value of a type that begins at a word of a block."""

    def load(word: int, as_type: Any = _WORD) -> Any:
        place = builder.gep(block, [_WORD(first + word)], inbounds=True)
        value = builder.load(builder.bitcast(place, as_type.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, types.Array):
        array, item = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        shape, strides = ([load(k + a) for a in range(kind.ndim)] for k in (1, 1 + kind.ndim))
        data, size = load(0, item.as_pointer()), context.get_abi_sizeof(item)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        starts = np.cumsum([first, *map(_size, _parts(kind))]).tolist()
        parts = [
            _read(context, builder, each, block, starts[k]) for k, each in enumerate(_parts(kind))
        ]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, _StructType):
        return load(0, _WORD.as_pointer())
    if kind is types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        return context.cast(builder, load(0, ir.DoubleType()), types.float64, kind)
    return context.cast(builder, load(0), types.int64, kind)
