"""The network loads the reader only when it has something to read."""

import subprocess
import sys

PROGRAM = """
import sys
import numpy as np
import pandas as pd
from lady_pymc import DynamicNetwork

def reader_is_loaded():
    return any(name.startswith("lady_pymc.data") for name in sys.modules)

for times in (None, [0.5, 2], pd.date_range("2024-03-04", periods=2)):
    net = DynamicNetwork(np.ones((2, 3, 3)), times, ["a", "b", "c"])
    net = DynamicNetwork.from_arrays(net.isel(time=0).append(net.isel(time=1)).to_arrays())
    DynamicNetwork.from_sparse(net.to_sparse()).to_edges()
print(reader_is_loaded())
print(DynamicNetwork(np.ones((1, 3, 3)), ["4 March 2024"]).times[0].date(), reader_is_loaded())
"""


def test_a_network_from_an_array_loads_no_reader():
    run = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert run.stdout.split() == ["False", "2024-03-04", "True"], run.stderr
