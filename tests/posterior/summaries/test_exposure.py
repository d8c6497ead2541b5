import numpy as np
import pytest
from numpy.testing import assert_allclose

import lady_pymc as lady
from tests.posterior.results import ACTORS, KINDS, TIMES, dense_mean, dense_probability, in_small_pieces, of_kind


@pytest.mark.parametrize("kind", KINDS)
def test_exposure_is_one_minus_the_chance_of_missing_every_case(kind, monkeypatch):
    in_small_pieces(monkeypatch)
    net, idata = of_kind(kind, paths={"baseline": -4.0})
    missed, mean = 1 - dense_probability(idata, kind), dense_mean(idata, kind)
    if net.directed:
        missed, mean = missed * missed.mT, mean + mean.mT
    risk = np.delete(1 - missed[..., [1, 3]].prod(axis=(2, 4)), [1, 3], axis=2)
    table = lady.exposure(idata, ["NA", "007", "NA"], by="class", prob=0.5)
    assert table["probability"].is_monotonic_decreasing
    table = table.loc[np.delete(ACTORS, [1, 3])]
    assert_allclose(table["probability"], risk.mean(axis=(0, 1)))
    assert_allclose(table[["lower", "upper"]].T, np.quantile(risk, [0.25, 0.75], axis=(0, 1)))
    contacts = np.delete(mean.mean(axis=(0, 1)).sum(axis=0), [1, 3], axis=0)
    assert_allclose(table["case_contacts"], contacts[:, [1, 3]].sum(axis=1))
    assert_allclose(table["contacts_a"], contacts[:, :3].sum(axis=1))
    assert_allclose(table["contacts_unknown"], contacts[:, 7])


def test_expected_contacts_sum_to_the_degree():
    _, idata = of_kind("plain")
    contacts = lady.expected_contacts(idata, "class", time=TIMES[1:])
    assert contacts["group"].values.tolist() == ["a", "b", "c", "unknown"]
    assert_allclose(contacts.sum("group"), dense_probability(idata).sum(axis=-1).mean(axis=(0, 1))[1:])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cases": []}, "at least one actor"),
        ({"cases": ["Zoe"]}, "no actor 'Zoe'"),
        ({"cases": "7", "prob": 95}, "between 0 and 1"),
        ({"cases": "7", "time": slice("2025-01-01", None)}, "selects no window"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lady.exposure(of_kind("plain")[1], **options)
