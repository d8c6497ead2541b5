"""Options that several functions share are declared once, as a TypedDict or a dataclass, and shown by each of them."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from typing import ParamSpec, TypeVar, get_args

P = ParamSpec("P")
T = TypeVar("T")
Gathered = TypeVar("Gathered")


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


def with_arguments_of(gather: Callable[P, Gathered]) -> Callable[[Callable[[Gathered], T]], Callable[P, T]]:
    """Give a function the parameters of the dataclass `gather`. It receives its arguments as one such object."""

    def decorate(function: Callable[[Gathered], T]) -> Callable[P, T]:
        shown = signature(gather).replace(return_annotation=signature(function).return_annotation)

        @wraps(function)
        def gathering(*args: P.args, **kwargs: P.kwargs) -> T:
            shown.bind(*args, **kwargs)  # its TypeError names no class that the user never called
            return function(gather(*args, **kwargs))

        vars(gathering)["__signature__"] = shown
        return gathering

    return decorate
