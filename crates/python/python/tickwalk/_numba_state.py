"""An instance in compiled code: a pointer to a block of words, which holds its attributes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_untracked, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

# An attribute has the first of these that holds all that is ever assigned to it.
SCALARS = ["bool", "int64", "float64"]


@dataclass(frozen=True)
class Field:
    dtype: str
    shape: tuple[int, ...] | None = None
    """None unless it is an array."""
    is_shared: bool = False
    """Whether it belongs to the class, so that a change would reach other instances."""

    @classmethod
    def of(cls, value: object, is_shared: bool = False) -> "Field | None":
        if type(value) is np.ndarray:
            is_plain = value.dtype.kind in "biuf" and value.dtype.name != "float16"
            fits = is_plain and value.ndim > 0 and value.itemsize <= 8
            return cls(value.dtype.name, value.shape, is_shared) if fits else None
        if isinstance(value, bool | np.bool_):
            return cls("bool")
        if isinstance(value, int | np.integer):
            return cls("int64") if -(2**63) <= int(value) < 2**63 else None
        return cls("float64") if isinstance(value, float | np.floating) else None

    def words(self, value: object) -> NDArray[np.uint64]:
        data = np.asarray(value, self.dtype).tobytes()
        return np.frombuffer(data + bytes(-len(data) % 8), np.uint64)

    def numba_type(self) -> Any:
        kind = numba.from_dtype(np.dtype(self.dtype))
        if self.shape is None:
            return kind
        return types.Array(kind, len(self.shape), "C", readonly=self.is_shared)


class StateType(types.Type):
    """Each compiled class has a subclass, which has its methods."""

    def __init__(self, name: str, fields: Mapping[str, Field]) -> None:
        self.fields, self.offsets, offset = fields, {}, 0
        for attribute, field in fields.items():
            self.offsets[attribute] = offset
            offset += field.words(np.zeros(field.shape or ())).nbytes
        super().__init__(name)


@infer_getattr
class _Attributes(AttributeTemplate):
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        return state.fields[name].numba_type() if name in state.fields else None


def _address(context: Any, builder: Any, state: StateType, block: Any, name: str) -> Any:
    element = context.get_data_type(numba.from_dtype(np.dtype(state.fields[name].dtype)))
    return cgutils.pointer_add(builder, block, state.offsets[name], element.as_pointer())


@lower_getattr_generic(StateType)
def _get(context: Any, builder: Any, state: StateType, block: Any, name: str) -> Any:
    field, address = state.fields[name], _address(context, builder, state, block, name)
    kind = field.numba_type()
    if field.shape is None:
        return context.unpack_value(builder, kind, address)
    array, model = context.make_array(kind)(context, builder), np.empty(field.shape, field.dtype)
    shape, strides = ([cgutils.intp_t(n) for n in own] for own in (model.shape, model.strides))
    populate_array(array, address, shape, strides, cgutils.intp_t(model.itemsize), meminfo=None)
    return impl_ret_untracked(context, builder, kind, array._getvalue())


@lower_setattr_generic(StateType)
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    state, kind = signature.args
    # An array is assigned only to itself, after an operator that has changed it in place.
    if state.fields[name].shape is None:
        context.pack_value(
            builder, kind, values[1], _address(context, builder, state, values[0], name)
        )
