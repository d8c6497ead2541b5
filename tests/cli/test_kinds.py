import numpy as np
import pandas as pd

import lady_pymc as lady


def test_a_two_mode_report_says_who_shares_a_place(run, tmp_path):
    visits = np.random.default_rng(0).random((8, 9, 5)) < 0.3
    lady.DynamicNetwork(visits).to_edges().to_csv("log.csv", index=False)
    assert run("run", "log.csv", "--two-mode", "--cases", 1, "--method", "variational").code == 0
    table = pd.read_csv("lady-run/at-risk.csv", index_col="person").sort_index()
    assert table["times_met"].tolist() == np.delete((visits & visits[:, [1]]).any(axis=2).sum(axis=0), 1).tolist()
    assert "among 9 people" in (tmp_path / "lady-run" / "report.html").read_text(encoding="utf-8")
