"""Each example at its small size, judged by what it writes."""

import os
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import lady_pymc as lady

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:Not con"),
]  # the small chains are too short, and fit says so


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name, pictures):
        """`pictures` has, by file, a text that the figure must show."""
        shown, savefig = {}, plt.savefig

        def noting(path):
            savefig(path)
            shown[path.name] = [text.get_text() for text in plt.gcf().findobj(Text)]

        monkeypatch.setattr(plt, "savefig", noting)
        monkeypatch.setattr(sys, "argv", [name, "--small", "--output", str(tmp_path)])
        variables = runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        assert shown.keys() == pictures.keys()
        for picture, text in pictures.items():
            assert text in shown[picture]
            # Axes and labels are grey, so only data have colour.
            assert (np.ptp(plt.imread(tmp_path / picture)[..., :3], axis=-1) > 0.1).mean() > 0.005
        return variables

    plt.switch_backend("agg")
    yield run
    plt.close("all")


def test_simulation_study(run, tmp_path, capsys):
    run("simulation_study.py", {"fit.png": "true", "checks.png": "assortativity by gender"})
    truth = lady.datasets.regime_probabilities()
    error = float(re.search(r"Mean absolute error.*: (.*)", capsys.readouterr().out)[1])
    assert error < abs(truth - truth.mean()).mean() / 2
    log_loss = pd.read_csv(tmp_path / "backtest.csv").groupby("method")["log_loss"].mean()
    assert log_loss["lady"] < log_loss["constant"]


@pytest.mark.skipif("LADY_DATA" not in os.environ, reason="needs the school log in LADY_DATA")
def test_school_analysis(run, tmp_path):
    pictures = {"probabilities.png": "fitted", "checks.png": "assortativity by class", "forecast.png": "a case"}
    variables = run("school_analysis.py", pictures)
    assert lady.load(tmp_path / "morning.nc")["posterior"].sizes["time"] == 20
    at_risk, classes = pd.read_csv(tmp_path / "at_risk.csv", index_col="actor"), variables["day"].attributes["class"]
    classmate = classes[at_risk.index].isin(classes[variables["cases"]])
    assert at_risk["probability"][classmate].mean() > at_risk["probability"][~classmate].mean()


@pytest.mark.skipif("LADY_DATA" not in os.environ, reason="needs the workplace log in LADY_DATA")
def test_outbreaks(run, tmp_path):
    run("outbreaks.py", {"outbreaks.png": "what followed"})
    sizes = pd.read_csv(tmp_path / "sizes.csv")
    assert (sizes.mean() > 2 * 0.05 * 92).all()  # each outbreak more than doubles its first cases
    assert sizes["what followed"].quantile(0.25) < sizes["forecast"].mean() < sizes["what followed"].quantile(0.75)


def test_network_regression(run, tmp_path):
    run("network_regression.py", {"crossing.png": "posterior median"})
    curve = pd.read_csv(tmp_path / "crossing.csv")
    standard_deviation = (curve["upper"] - curve["lower"]) / 4
    assert (abs(curve["median"] - curve["truth"]) < 5 * standard_deviation).all()
    assert curve["upper"].iloc[0] < curve["lower"].iloc[-1]
