"""Named tuples that kernels pass on as one pointer.

numba would spell out every field of every array at each call, which doubles the time that compiling takes.
"""

import hashlib
from typing import Any, TypeVar

from numba import typeof, types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import NativeValue, infer_getattr, models, register_model, typeof_impl, unbox

C = TypeVar("C", bound=type)


class _Bundle(types.Type):
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = dict(members)
        super().__init__(name=f"{name}_{hashlib.sha256(str(members).encode()).hexdigest()[:12]}")


@register_model(_Bundle)
class _BundleModel(models.PrimitiveModel):
    def __init__(self, manager: Any, bundle: _Bundle) -> None:
        fields = manager.lookup(types.Tuple(tuple(bundle.members.values()))).get_value_type()
        super().__init__(manager, bundle, fields.as_pointer())


@infer_getattr
class _Members(AttributeTemplate):
    key = _Bundle

    def generic_resolve(self, bundle: _Bundle, name: str) -> Any:  # type: ignore[override]
        return bundle.members.get(name)


@lower_getattr_generic(_Bundle)
def _load_member(context: Any, builder: Any, bundle: _Bundle, pointer: Any, name: str) -> Any:
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, list(bundle.members).index(name)))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@unbox(_Bundle)
def _unbox(bundle: _Bundle, instance: Any, call: Any) -> Any:
    """Onto the stack. The tuple keeps its arrays alive for the length of the call."""
    native = call.unbox(types.Tuple(tuple(bundle.members.values())), instance)
    return NativeValue(cgutils.alloca_once_value(call.builder, native.value), native.is_error, native.cleanup)


def bundle(named_tuple: C) -> C:
    """Kernels may read such a tuple's fields and pass it on. They can neither make nor return one."""
    fields = named_tuple._fields  # type: ignore[attr-defined]
    typeof_impl.register(named_tuple)(
        lambda value, _: _Bundle(named_tuple.__name__, tuple(zip(fields, map(typeof, value), strict=True)))
    )
    return named_tuple
