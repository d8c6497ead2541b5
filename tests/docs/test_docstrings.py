"""Every public function shows its options and has an example, and the examples run."""

import copy
import doctest
import inspect
import os
import pkgutil
from importlib import import_module

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import lady_pymc as lady
from tests.docs.conftest import SHORT

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


def examples():
    for found in pkgutil.walk_packages(lady.__path__, "lady_pymc."):
        if not found.name.endswith("__main__"):
            yield from (test for test in doctest.DocTestFinder().find(import_module(found.name)) if test.examples)


def public(module):
    """The functions and classes that a module exports, and those of the modules that it exports."""
    own = [name for name, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
    for name in getattr(module, "__all__", own):
        if inspect.ismodule(value := getattr(module, name)):
            yield from public(value)
        elif not name.startswith("_"):
            yield value


@pytest.fixture(scope="module")
def namespace():
    net = lady.datasets.regimes(0).isel(time=slice(10))
    idata = lady.fit(net, **SHORT, random_seed=0, progressbar=False, compute_convergence_checks=False)
    return {"lady": lady, "np": np, "pd": pd, "pm": pm, "net": net, "idata": idata}


@pytest.mark.parametrize("test", list(examples()), ids=lambda test: test.name.removeprefix("lady_pymc."))
def test_an_example_prints_what_it_shows(test, namespace, scratch, monkeypatch):
    if "LADY_DATA" not in os.environ:
        if any(name in test.docstring for name in ("datasets.primary_school(", "datasets.workplace(")):
            pytest.skip("needs the real logs")
        monkeypatch.setenv("LADY_DATA", str(scratch))  # so that nothing is downloaded
    test.globs, told = namespace | {"idata": copy.deepcopy(namespace["idata"])}, []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(test, out=told.append)
    assert attempted and not failed, "".join(told)


@pytest.mark.parametrize("function", list(public(lady)), ids=lambda function: function.__name__)
def test_a_public_function_has_an_example_and_hides_no_option(function):
    assert any(
        function.__name__ in example.source for example in doctest.DocTestParser().get_examples(function.__doc__)
    )
    if inspect.isclass(function) and function.__module__.startswith(("lady_pymc.model", "lady_pymc.steps")):
        return  # distributions and steps pass PyMC's own options on
    methods = [m for name, m in inspect.getmembers(function, inspect.isroutine) if not name.startswith("_")]
    for one in [function, *methods]:
        kinds = [parameter.kind for parameter in inspect.signature(one).parameters.values()]
        assert inspect.Parameter.VAR_KEYWORD not in kinds, one.__name__
