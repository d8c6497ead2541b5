import matplotlib.pyplot as plt
import pytest

import lady_pymc as lady

SHORT = {"draws": 10, "tune": 10, "thin": 1, "chains": 2}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty folder to work in. A fit whose length is left at the default is short."""
    monkeypatch.chdir(tmp_path)
    for function in (lady.fit, lady.backtest, lady.select_dims):
        for name in SHORT.keys() & function.__kwdefaults__.keys():
            monkeypatch.setitem(function.__kwdefaults__, name, SHORT[name])
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")
