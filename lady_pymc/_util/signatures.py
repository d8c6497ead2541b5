"""Options that several functions share are declared once, as a TypedDict, and shown by each of them."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import ParamSpec, TypeVar, get_args

P = ParamSpec("P")
T = TypeVar("T")


def with_options_shown(
    defaults_from: Callable[..., object] | None = None,
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let `help` list the keys behind a function's `**options: Unpack[...]`, as editors and type checkers do.

    Each has the default that it has in `defaults_from`, or else None.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        *own, packed = signature(function).parameters.values()
        known = signature(defaults_from).parameters if defaults_from else {}
        keys = [
            Parameter(
                name, Parameter.KEYWORD_ONLY, default=known[name].default if name in known else None, annotation=kind
            )
            for name, kind in get_args(packed.annotation)[0].__annotations__.items()
        ]
        vars(function)["__signature__"] = signature(function).replace(parameters=[*own, *keys])
        return function

    return decorate
