"""Handing a model's named tuple of arrays from kernel to kernel as one pointer.

numba passes a tuple by copying each of its arrays' shapes, strides and pointers: some hundreds of
words a call for a whole model. A reference reads like the tuple (`world.men`) and costs one word.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from simulator.core.processor import intrinsic


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        named = target.instance_class
        super().__init__(f"Reference({named.__module__}.{named.__name__})")

    @property
    def key(self) -> Any:
        return self.target


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        if name not in reference.target.fields:
            return None
        field = reference.target[reference.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, pointer, 0, index)
    is_nested = isinstance(reference.target[index], types.BaseNamedTuple)
    return address if is_nested else builder.load(address)


@intrinsic
def by_reference(typing_context: Any, named_tuple: Any) -> Any:
    """A reference that lasts until the calling kernel returns. Only for lean kernels."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(named_tuple)(named_tuple), generate
