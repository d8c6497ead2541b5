"""Bayesian analysis of networks that change over time.

The public names are those of `__init__.pyi`. Each loads on first use, so that the command line starts without PyMC.
"""

import re
from importlib import import_module, resources

_STUB = resources.files(__name__).joinpath("__init__.pyi").read_text(encoding="utf-8")
_HOMES = {name: home for home, name in re.findall(r"^from (\S+) import \w+ as (\w+)$", _STUB, re.MULTILINE)}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("lady-pymc")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    defined = vars(import_module(_HOMES[name]))
    return defined[name] if name in defined else import_module(f"{_HOMES[name]}.{name}")


def __dir__() -> list[str]:
    return __all__
