"""The report in a real browser, without a network."""

import io
import os
import re
import shutil

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from playwright.sync_api import sync_playwright

import lady_pymc as lady
from lady_pymc.reporting import frames

NAMES = ["<script>alert(1)</script>", "</script><img src=x onerror=alert(1)>", "=1+1", "$x^$", "{{ 1 }}", "Zoë", "<!--"]
TEAMS = ["<b>", "<b>", "<b>", "$\\b$", "$\\b$", "$\\b$", None]
TIMES = pd.date_range("2024-03-04 08:00", periods=6, freq="h", tz="Europe/Paris")
SHORT = {"draws": 20, "tune": 20, "thin": 1, "chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


@pytest.fixture(scope="module")
def net():
    upper = np.triu(np.random.default_rng(0).random((6, 7, 7)) < 0.4, 1)
    adjacency = (upper | upper.swapaxes(1, 2)).astype(float)
    adjacency[2, 0, 1] = adjacency[2, 1, 0] = np.nan
    return lady.DynamicNetwork(adjacency, TIMES, NAMES, pd.DataFrame({"<i>$team^$": TEAMS}, NAMES))


@pytest.fixture(scope="module")
def idata(net):
    return lady.fit(net, 1, **SHORT)


@pytest.fixture(scope="module")
def written(idata, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return lady.report(idata, path, cases=NAMES[:1], steps=2, title="<u>Ward</u>", random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a report offline. The test fails if the page raises an error, opens a dialog or asks for a file."""
    context, trouble = browser.new_context(offline=True), []

    def visit(report):
        page, address = context.new_page(), report.path.as_uri()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: trouble.append(message.text) if message.type == "error" else None)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: None if r.url.startswith((address, "data:")) else trouble.append(r.url))
        page.goto(address)
        return page

    yield visit
    context.close()
    assert not trouble


def column(page, table, place):
    return page.locator(f"{table} td:nth-child({place})").all_text_contents()


def names(page, table):
    """The people in a table, without their groups."""
    return page.locator(f"{table} td.name:not(.wide)").evaluate_all(
        "cells => cells.map(cell => cell.firstChild.textContent.replace(/ $/, ''))"
    )


def point_at(page, row, column, size):
    """What the page says of a cell of the matrix, which is 410 of the canvas's 480 units wide and starts at 14."""
    scale = page.locator("#matrix").bounding_box()["width"] / 480
    y, x = ((14 + 410 * (place + 0.5) / size) * scale for place in (row, column))
    page.hover("#matrix", position={"x": x, "y": y})
    return page.text_content("#hover")


def test_names_stay_text(visit, written):
    page = visit(written)
    assert page.text_content("h1") == "<u>Ward</u>"
    assert sorted(page.locator("#case option").all_text_contents()) == sorted(NAMES)
    assert sorted(names(page, "#at-risk")) == sorted(NAMES[1:])
    assert len(set(column(page, "#partners", 1)) & set(NAMES)) == 6
    assert [page.locator(tag).count() for tag in ("script", "img", "b", "u")] == [
        2,
        6,
        0,
        0,
    ]  # a picture for each check, and the groups


def test_the_verdicts_and_the_ranking_are_the_librarys(visit, written, idata):
    page, ahead = visit(written), lady.forecast(idata, 2, random_seed=1)
    assert lady.diagnose(idata).verdict in page.text_content("#convergence")
    assert page.text_content("#convergence strong").startswith("No")
    expected = lady.exposure(ahead, NAMES[:1])
    assert names(page, "#at-risk") == expected.index.tolist()
    shown = [float(text.strip("<>%")) / 100 for text in column(page, "#at-risk", 3)]
    np.testing.assert_allclose(shown, expected["probability"], atol=0.01)
    page.select_option("#case", label="Zoë")
    assert column(page, "#partners", 1) == lady.exposure(ahead, "Zoë").index.tolist()


def test_the_slider_shows_each_window_and_the_forecast(visit, written, idata, net):
    page, pictures = visit(written), set()
    for window in range(8):
        page.fill("#slider", str(window))
        label = "Window at" if window < 6 else "Forecast for"
        assert page.text_content("#when") == f"{label} 2024-03-04 {8 + window:02}:00 CET"
        if window < 6:
            assert page.text_content("#count").startswith(f"{np.nansum(net.to_numpy()[window]) / 2:.0f} pairs were")
        pictures |= {page.evaluate(f"document.getElementById('{name}').toDataURL()") for name in ("graph", "matrix")}
    assert len(pictures) == 16

    page.fill("#slider", "2")
    assert point_at(page, 3, 4, 7) == f"{NAMES[0]} (<b>) and {NAMES[1]} (<b>): not observed"
    said = point_at(page, 0, 6, 7)
    assert said.startswith(f"{NAMES[3]} ($\\b$) and {NAMES[6]} (unknown)")
    assert said.endswith("they met" if net.to_numpy()[2, 3, 6] else "did not meet")
    probability = lady.edge_probability(idata, TIMES[2], NAMES[3], NAMES[6]).item()
    assert int(re.search(r"(\d+)%", said)[1]) / 100 == pytest.approx(probability, abs=0.005 + 1 / frames.LEVELS)

    page.click("#play")
    page.wait_for_selector("#when:not(:has-text('10:00'))")


def test_one_pair_is_singular(visit, written):
    page = visit(written)
    page.evaluate("data.contacts.fill(1); data.expected.fill(1.2)")
    page.fill("#slider", "0")
    assert page.text_content("#count") == "1 pair was in contact; the model expects 1."
    page.fill("#slider", "7")
    assert page.text_content("#count") == "1 pair is expected to be in contact."


def test_the_page_starts_with_the_cases_and_ends_with_the_diagnostics(visit, written):
    page = visit(written)
    order = page.locator("section").evaluate_all("all => all.map(section => section.id)")
    assert order[:3] == ["met", "at-risk", "record"] and order[-2:] == ["checks", "convergence"]
    first = written.at_risk.iloc[0]
    assert NAMES[0] in page.text_content("#cases")
    assert f"{first['person']}: {first['probability']:.0%}" in page.text_content("#summary")
    assert page.text_content("#span") == "Monday 4 March 2024, 14:00 to 16:00"


def test_those_who_met_a_case_are_listed_with_when_and_how_often(visit, written, net):
    page, met = visit(written), pd.DataFrame(net.to_numpy()[:, 0] == 1, TIMES, NAMES)
    shown = dict(
        zip(names(page, "#met"), zip(column(page, "#met", 2), column(page, "#met", 3), strict=True), strict=True)
    )
    assert shown == {
        name: (f"{hours[hours].index[-1]:%Y-%m-%d %H:%M} CET", str(hours.sum()))
        for name, hours in met.items()
        if hours.any()
    }
    assert column(page, "#met", 2) == sorted(column(page, "#met", 2), reverse=True)


def test_the_list_downloads_and_no_name_in_it_is_a_formula(visit, written):
    page = visit(written)
    with page.expect_download() as download:
        page.click("#download")
    table = pd.read_csv(io.BytesIO(download.value.path().read_bytes()))
    assert download.value.suggested_filename == "at-risk.csv"
    assert table["person"].tolist() == [name.replace("=1+1", "'=1+1") for name in written.at_risk["person"]]
    np.testing.assert_allclose(table["probability"], written.at_risk["probability"], atol=5e-5)


def test_each_check_has_a_picture_under_its_own_name(visit, written):
    page, checks = visit(written), written.summary["checks"]["statistics"]
    headings = page.locator("#checks figure:has(img) h3").all_text_contents()
    assert [heading.rsplit(": ", 1)[0].lower() for heading in headings] == [check["name"] for check in checks]


def test_plain_seconds_read_as_days_and_no_internal_name_shows(visit, tmp_path):
    rng, hours = np.random.default_rng(0), [24 * day + hour for day in range(3) for hour in range(9, 13)]
    log = [(3600 * hour, i, j) for hour in hours for i in range(8) for j in range(i) if rng.random() < 0.02 * i]
    people = tmp_path / "people.txt"
    people.write_text("".join(f"{i}\t{'ab'[i % 2]}\n" for i in range(8)))
    log = pd.DataFrame(log, columns=["time", "source", "target"])
    net = lady.read_contacts(log, "1h", attributes=people, drop_empty=True)
    idata = lady.fit(net, preset="forecast", **SHORT)
    written = lady.report(idata, tmp_path / "report.html", cases=[7], random_seed=0, progressbar=False)
    page = visit(written)
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    text = page.inner_text("body")
    assert re.fullmatch(r"day 4, 0\d:00 to 1\d:00", page.text_content("#span"))
    assert [when[:5] for when in column(page, "#trials", 1)] == ["day 2", "day 3"]
    assert "mixing by group" in text.lower() and "column_1" in net.attributes
    assert not re.findall(r"\d{5,}(?<!\.\d{5})|[a-z]_[a-z\d]|\w\(\w+\)|HDI|AUC|[Tt]ransitivity|[Aa]ssortativity", text)
    one = lady.report(idata, tmp_path / "one.html", steps=1, backtests=0, progressbar=False).summary
    assert (one["forecast"]["covers"], one["past_forecasts"]) == ("day 3, 13:00 to 14:00", None)


def test_a_phone_needs_no_sideways_scrolling(visit, written):
    page = visit(written)
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    for table in page.locator("#met .scroll, #at-risk .scroll, #record .scroll").all():
        assert table.evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_same_seed_gives_the_same_page(written, idata, tmp_path):
    options = {"cases": NAMES[:1], "steps": 2, "title": "<u>Ward</u>", "random_seed": 1, "progressbar": False}
    assert lady.report(idata, tmp_path / "again.html", **options).path.read_bytes() == written.path.read_bytes()


def test_a_large_network_is_cut_down_and_the_page_says_so(visit, idata, net, tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "MOST_ACTORS", 4)
    monkeypatch.setattr(frames, "MOST_BYTES", 4 * 6)
    contacts = pd.Series(np.nansum(net.to_numpy(), axis=(0, 1)), NAMES)
    page = visit(lady.report(idata, tmp_path / "report.html", cases=[contacts.idxmin()], steps=1, progressbar=False))
    assert set(page.locator("#case option").all_text_contents()) == {contacts.idxmin(), *contacts.nlargest(3).index}
    assert "4 people" in page.text_content("#some-actors") and "3 windows of 6" in page.text_content("#some-windows")
    assert page.get_attribute("#slider", "max") == "3"


def test_an_update_says_which_times_it_covers(visit, idata, net, tmp_path):
    later = lady.DynamicNetwork(net.to_numpy()[:1], [TIMES[-1] + pd.Timedelta("1h")], NAMES)
    updated = lady.update(idata, later, lookback=1, tune=5, cores=1, random_seed=0, progressbar=False)
    page = visit(lady.report(updated, tmp_path / "report.html", progressbar=False))
    assert "Monday 4 March 2024, 13:00 to 15:00" in page.text_content("#covered")


def test_directed_counts_without_the_future_of_a_covariate(visit, tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.7, (4, 5, 5))
    net = lady.DynamicNetwork(counts, directed=True, counts=True)
    idata = lady.fit(net, 1, likelihood="negative_binomial", covariates={"rain": rng.random((4, 5, 5))}, **SHORT)
    page = visit(lady.report(idata, tmp_path / "report.html", progressbar=False))
    assert "rain" in page.text_content("#forecast") and "Returned ties" in page.text_content("#checks")
    for row, place in ((0, 1), (1, 0), (4, 2)):
        said = point_at(page, row, place, 5)
        assert said.startswith(f"{row} to {place}:") and said.endswith("they met") == (counts[-1, row, place] > 0)
    with pytest.raises(ValueError, match="rain"):
        lady.report(idata, tmp_path / "report.html", cases=[0])


def test_a_model_written_by_hand_is_reported_only_with_its_graph(visit, net, tmp_path):
    with pm.Model(coords={"actor": NAMES}) as model:
        lady.LatentSpaceBernoulli("edges", lady.NestedGP("baseline", np.arange(6), 1.0, 1.0), offset=5.0, observed=net)
        idata = pm.sample(8, tune=8, chains=1, random_seed=0, progressbar=False, compute_convergence_checks=False)
    with pytest.raises(ValueError, match="model="):
        lady.report(idata, tmp_path / "report.html")
    page = visit(lady.report(idata, tmp_path / "report.html", cases=["Zoë"], model=model, progressbar=False))
    assert "Written by hand" in page.text_content("#data-read")
    assert lady.diagnose(idata, model=model).verdict in page.text_content("#convergence")
    assert page.text_content("#convergence strong").startswith("No")
    assert sorted(names(page, "#at-risk")) == sorted(set(NAMES) - {"Zoë"})


def test_the_checks_catch_a_model_that_cannot_fit(tmp_path):
    net = lady.datasets.regimes(0).isel(time=slice(8))
    summary = lady.report(lady.fit(net, 0, **SHORT), tmp_path / "report.html", progressbar=False).summary["checks"]
    checks = {row["statistic"]: row for row in summary["statistics"]}
    assert checks["density"]["reproduced"] and checks["assortativity_class"]["above"] == 1
    assert not summary["fits"] and "mixing by class" in summary["verdict"]


@pytest.mark.skipif("LADY_DATA" not in os.environ, reason="needs the real logs")
def test_the_school_report_is_whole_and_under_ten_megabytes(visit, tmp_path):
    net = lady.datasets.primary_school()
    idata = lady.fit(net, 0, **SHORT | {"draws": 4, "tune": 4, "chains": 1})  # draws do not add to the size
    written = lady.report(idata, tmp_path / "report.html", cases=net.actors[:2], steps=1, progressbar=False)
    assert written.path.stat().st_size < 10_000_000
    page = visit(written)
    assert (page.get_attribute("#slider", "max"), page.locator("#case option").count()) == ("51", 120)


def test_changes_and_groups_are_listed_or_the_page_says_how_to_get_them(net, written, visit, tmp_path):
    assert "--preset adaptive" in visit(written).locator("#changes").inner_text()
    places = np.repeat([[2.0, 0], [-2, 0]], [3, 4], axis=0)
    idata = lady.fit(net, 2, preset="adaptive", **SHORT)
    idata["posterior"]["tempo"].values[:] = [1, 1, 1, 100, 1, 1]
    idata["posterior"]["position"].values[:] = places
    page = visit(lady.report(idata, tmp_path / "report.html", random_seed=0, progressbar=False))
    assert column(page, "#changes", 1) == ["2024-03-04 11:00 CET"]
    assert column(page, "#groups", 3) == ["3", "4"]
    assert column(page, "#groups", 5)[0] == "<b> (100%)"
    assert NAMES[1] in column(page, "#groups", 6)[0]
