import dataclasses
import math
import re
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import noisyea as ne
from noisyea.reports.repeat import repetition
from noisyea.stats.intervals import Estimate
from noisyea.text import figure, span

QUICK = ne.EA(6, sampler=ne.Fixed(1))


class Page(HTMLParser):
    """A report's elements, and its words by section."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text(encoding="utf-8")
        self.elements, self._words, self._section = [], {}, None
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag in ("section", "h1", "dl", "style", "footer"):
            self._section = dict(attributes).get("id", tag)

    def handle_data(self, data):
        self._words[self._section] = self._words.get(self._section, "") + data

    def __getitem__(self, section):
        return " ".join(self._words[section].split())

    @property
    def words(self):
        return " ".join(self[section] for section in self._words if section != "style")


@pytest.fixture
def write(tmp_path):
    def write(result, **options):
        page = Page(ne.report(result, tmp_path / "page.html", **options))
        assert not re.search(r"\b(nan|inf)\b", page.source, re.IGNORECASE)
        return page

    return write


@pytest.fixture(scope="module")
def page(search, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "page.html"
    return Page(ne.report(search, path, title="<h2>Depot\x1b", objective="$cost_$"))


def cost(x, rng):
    return (x["size"] - 7) ** 2 + rng.normal()


def small_run(**options):
    settings = {"budget": 24, "rng": 1, "algorithm": QUICK, **options}
    return ne.minimize(cost, {"size": ne.Integer(0, 20)}, **settings)


def test_each_section_gives_the_figures_of_the_result(page, search):
    assert figure(search.fun, search.standard_error) in page["h1"]
    assert span(search.confidence_interval) in page["solution"]
    assert "is better than the starting design" in page["gain"]
    assert span(search.gain.confidence_interval) in page["gain"]
    for rival in search.alternatives:
        verdict = "yes" if rival.distinguishable else "no"
        assert span(rival.behind.confidence_interval) + verdict in page["runners-up"]
    assert f"{search.nit} generations" in page["progress"]
    assert all(f"{count:,}" in page["budget"] for count in search.spent.values())
    assert f"In {len(search.values)} replications" in page["spread"]
    assert "not an experiment" in page["nearby"]
    assert "the constraint is met" in page["constraints"]
    assert f"{search.failures} of {search.nfev} replications failed" in page["failures"]
    assert "constraints=constraints" in page["repeat"]


def test_users_text_stays_text(page):
    assert not {"b", "i", "u"} & {tag for tag, _ in page.elements}
    assert r"<h2>Depot\x1b" in page.words
    assert "<b>out of stock</b>" in page["failures"]
    assert "<u>wait" in page["outputs"]
    # These stand in that section only inside its plots.
    for name in ["$a_b$", "<b>x", "<i>one", r"$\frac$", "長さ[1]"]:
        assert name in page["nearby"]


def test_the_page_refers_to_nothing_outside_itself(page):
    identifiers = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
    links = [a[key] for _, a in page.elements for key in ("href", "src") if key in a]
    links += re.findall(r"url\((.*?)\)", page.source)
    assert len(set(identifiers)) == len(identifiers)
    assert links
    assert set(links) <= {f"#{identifier}" for identifier in identifiers}
    assert not re.search(r"https?:|<script|@import", page.source)


def test_a_run_file_gives_the_same_page_whatever_the_plot_settings(write, tmp_path):
    result = small_run(store=tmp_path / "run.db")
    page = write(result)
    assert page["h1"].startswith(f"The best design found is size = {result.x['size']}, with an")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert write(tmp_path / "run.db").source == page.source
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("gain", "verdict"), [((-1, 3), "not shown to be better"), ((-3, -1), "is worse than")]
)
def test_a_doubtful_gain_is_not_called_a_gain(write, gain, verdict):
    result = dataclasses.replace(small_run(), gain=Estimate(sum(gain) / 2, 1, gain, 9), history=[])
    assert verdict in write(result)["gain"]


def test_the_answer_admits_a_violated_constraint(write):
    result = ne.maximize(
        lambda x, rng: {"objective": x, "load": rng.normal(5, 0.1)},
        ne.Real(0, 1),
        constraints={"load": ne.AtMost(1)},
        budget=24,
        rng=1,
        algorithm=QUICK,
    )
    page = write(result)
    assert "but it violates a constraint." in page["h1"]
    assert "larger is better" in page["dl"]


@pytest.mark.parametrize("answered", [0, 3])
def test_an_unfinished_run_claims_no_interval(write, answered):
    optimizer = ne.Optimizer(ne.Real(0, 1), budget=100, rng=1, algorithm=QUICK)
    for request in optimizer.ask()[:answered]:
        optimizer.tell(request, request.x)
    page = write(optimizer.result())
    assert "Unfinished" in page["h1"]
    assert ("so far" if answered else "not found a design yet") in page["h1"]
    assert "no interval yet" in page["dl"]


@pytest.mark.parametrize(
    "simulator",
    [
        lambda x, rng: 1e18 * (x + rng.normal()),
        lambda x, rng: 1e-18 * (x + rng.normal()),
        lambda x, rng: 1e18 + 300 * rng.normal(),
        lambda x, rng: 0.0,
        lambda x, rng: float(rng.random() < 0.5),
    ],
    ids=["huge", "tiny", "shifted", "constant", "binary"],
)
def test_any_scale_is_written_without_a_warning(write, simulator):
    result = ne.minimize(simulator, ne.Real(0, 1), budget=150, rng=1, algorithm=QUICK)
    assert figure(result.fun, result.standard_error) in write(result)["h1"]


def test_a_thousand_variables_are_all_listed_on_a_light_page(write):
    space = {f"v{number}": ne.Real(0, 1) for number in range(1000)}
    page = write(ne.minimize(lambda x, rng: rng.normal(), space, budget=24, algorithm=QUICK, rng=1))
    assert "v999" in page["solution"]
    assert "too few samples" in page["nearby"]
    assert len(page["h1"]) < 100
    assert len(page.source) < 300_000


def test_a_selection_names_its_winner_and_its_guarantee(write, selection):
    page = write(selection)
    assert f"{selection.alternatives[selection.index].name} is the one to choose" in page["h1"]
    assert "guaranteed, on the terms below" in page["dl"]
    assert selection.statement in page["solution"]
    assert "1 of the 2 other alternatives cannot be told apart" in page["runners-up"]
    assert "b" not in {tag for tag, _ in page.elements}


def test_ten_thousand_alternatives_cut_short_promise_nothing(write):
    result = ne.select_best(
        lambda mean, rng, size: rng.normal(mean, 500, size),
        range(10_000),
        direction="maximize",
        procedure=ne.ranking.Rinott(1, 0.9, n0=2),
        budget=20_000,
        vectorized=True,
        rng=1,
    )
    page = write(result)
    assert f"Of 10,000 alternatives, {result.best} looks best so far" in page["h1"]
    assert "nothing is guaranteed" in page["dl"]
    assert "the other 9,988" in page["budget"]
    assert len(page.source) < 100_000


def test_a_selection_that_has_not_begun_has_no_winner(write):
    def interrupt(alternative, rng):
        raise KeyboardInterrupt

    procedure = ne.ranking.Rinott(1, 0.9)
    result = ne.select_best(interrupt, ["a", "b"], direction="minimize", procedure=procedure)
    assert "has been chosen yet" in write(result)["h1"]


def test_the_call_on_the_page_repeats_the_run():
    result = small_run(rng=None, budget=60, x0={"size": 3}, confidence_level=0.8, retries=1)
    names = {"ne": ne, "simulate": cost, "space": {"size": ne.Integer(0, 20)}}
    exec(repetition(result), names)
    assert names["result"] == result


@pytest.mark.parametrize("settings", [{"budget": 60}, {"delta": 1.0}])
def test_the_call_repeats_a_selection_by_the_default_procedure(settings):
    alternatives = [{"size": size} for size in (5, 6, 7)]
    result = ne.select_best(cost, alternatives, direction="minimize", rng=1, **settings)
    names = {"ne": ne, "simulate": cost, "alternatives": alternatives}
    exec(repetition(result), names)
    # The call names the procedure, so its statement does not open with why that was picked.
    assert result.statement.endswith(names["result"].statement)
    assert dataclasses.replace(names["result"], statement=result.statement) == result


def test_settings_that_are_no_literals_are_left_to_the_user():
    algorithm = dataclasses.replace(QUICK, mutate=lambda genes: (genes,))
    assert "algorithm=algorithm," in repetition(small_run(algorithm=algorithm))


def test_a_continued_run_does_not_claim_to_repeat(write, tmp_path):
    small_run(store=tmp_path / "run.db")
    assert "not the very same" in write(small_run(store=tmp_path / "run.db", budget=48))["repeat"]


def test_a_run_file_is_never_overwritten(tmp_path):
    result = small_run(store=tmp_path / "run.db")
    with pytest.raises(ne.ArgumentError, match="would overwrite"):
        ne.report(result, tmp_path / "run.db")
    assert ne.load(tmp_path / "run.db") == result


def test_bad_arguments_are_refused_and_leave_no_file(search, tmp_path):
    path = tmp_path / "page.html"
    for arguments, options, message in [
        ((np.zeros(3), path), {}, "must come from minimize"),
        ((search, tmp_path / "missing" / "page.html"), {}, "folder that exists"),
        ((search, None), {}, "file's name"),
        ((search, path), {"objective": math.pi}, "must be text"),
        ((search, path), {"titel": "A"}, "Did you mean 'title'"),
    ]:
        with pytest.raises(ne.ArgumentError, match=message):
            ne.report(*arguments, **options)
    assert not path.exists()
