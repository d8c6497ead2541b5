"""How paths move. Every file in this folder is imported, so that it can register its process."""

from importlib import import_module
from pkgutil import iter_modules

from lady_pymc.model.dynamics.base import DYNAMICS, Array, Dynamics, Terms, along_time, register

__all__ = ["DYNAMICS", "Array", "Dynamics", "Terms", "along_time", "register"]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
