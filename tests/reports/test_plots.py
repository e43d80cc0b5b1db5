import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import noisyea as ne
from noisyea import plots
from noisyea.reports.nearby import Panel, panels
from noisyea.space import Space


def labels(texts):
    return [text.get_text() for text in texts]


def test_plots_draw_where_they_are_told(search, selection):
    for plot, *arguments in [
        *[(plot, selection) for plot in (plots.progress, plots.spending, plots.outcomes)],
        (plots.runners_up, search),
        (plots.gain, search),
        (plots.constraint, search, "$late_$"),
        (plots.nearby, search, "order"),
        (plots.comparison_set, ne.EA()),
    ]:
        ax = Figure().subplots()
        assert plot(*arguments, ax=ax) is ax
        assert ax.has_data()
    assert not pyplot.get_fignums()


def test_importing_the_plots_loads_no_matplotlib():
    code = "import sys, noisyea.plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_progress_shows_the_history_and_then_the_fresh_estimate(search):
    ax = plots.progress(search)
    history = [[entry["nfev"], entry["estimate"]] for entry in search.history]
    assert ax.lines[0].get_xydata().tolist() == history
    (bar,) = ax.containers[0].lines[2][0].get_segments()
    assert bar == pytest.approx(np.c_[[search.nfev] * 2, search.confidence_interval])


def test_the_trend_of_a_long_search_averages_its_noise_away(search):
    noise = np.random.default_rng(0).normal(size=2000)
    history = [{"nfev": at, "estimate": at / 100 + noise[at]} for at in range(2000)]
    x, y = plots.progress(dataclasses.replace(search, history=history)).lines[1].get_data()
    assert np.abs(y - x / 100)[x > 500].max() < 4 / np.sqrt(100)  # Stretches of 100 and more.


def test_spending_accounts_for_the_whole_budget(search, selection):
    assert sum(bar.get_width() for bar in plots.spending(search).patches) == search.budget
    assert sum(bar.get_width() for bar in plots.spending(selection).patches) == selection.nfev


def test_outcomes_count_every_value_and_bin_whole_numbers_evenly(search):
    result = dataclasses.replace(search, values=np.arange(40.0).repeat(2))
    assert {bar.get_height() for bar in plots.outcomes(result).containers[0][:-1]} == {6}
    assert sum(plots.outcomes(search).containers[0].datavalues) == len(search.values)


def test_runners_up_keep_names_plain_and_mark_the_close_ones(selection):
    ax = plots.runners_up(selection)
    assert set(labels(ax.get_yticklabels())) == {"far", "$a_b$", "<b>twin"}
    assert not any(label.get_parse_math() for label in ax.get_yticklabels())
    rows = {bars.get_label(): bars.lines[0].get_ydata().tolist() for bars in ax.containers}
    assert rows == {"chosen": [0], "too close to call": [1], "told apart": [2]}


def test_nearby_follows_the_true_curve_of_the_variable_that_matters():
    space = {"steep": ne.Real(-1, 1), "idle": ne.Real(-1, 1)}
    result = ne.minimize(
        lambda x, rng: 3 * x["steep"] + rng.normal(0, 0.1), space, budget=40, rng=1
    )
    genomes = np.random.default_rng(0).uniform(-1, 1, (1000, 2))
    samples = [(0, genome, 3 * genome[0]) for genome in genomes]
    result = dataclasses.replace(result, _samples=samples, _genome=np.zeros(2))
    x, y = plots.nearby(result, "steep").containers[0].lines[0].get_data()
    assert len(x) == 7
    assert list(y) == pytest.approx(3 * x.astype(float))
    # The nearest 40% have |steep| < 0.4, so their values have a deviation of 0.7; 50 to a group.
    _, y = plots.nearby(result, "idle").containers[0].lines[0].get_data()
    assert np.abs(y).max() < 4 * 0.7 / np.sqrt(50)


def test_nearby_suits_each_kind_of_variable(search):
    assert plots.nearby(search, "$a_b$").get_xscale() == "log"
    assert "bits unlike" in plots.nearby(search, "bits").get_xlabel()
    ax = plots.nearby(search, "<b>x")
    assert labels(ax.get_xticklabels()) == ["<i>one", r"$\frac$", "('a', 1)"]
    ax.figure.draw_without_rendering()  # As a formula, that name would raise.


def test_arrays_are_split_while_there_is_room_and_constants_left_out():
    space = Space({"a": ne.Real(0, 1, size=2), "b": ne.Real(0, 1, size=9), "c": ne.Integer(3, 3)})
    assert panels(space, 5) == [Panel("a", 0), Panel("a", 1), Panel("b", None)]


@pytest.mark.parametrize(
    ("algorithm", "needed", "individuals"),
    [
        (ne.EA(5, 10, selection=ne.RandomSelection(), replacement=ne.Plus()), 5 * 10, 15),
        (ne.EA(8, selection=ne.RandomSelection(), replacement=ne.Elitism()), 7, 8),
        (ne.EA(8, selection=ne.Truncation(3), replacement=ne.Generational()), 3 * 5, 8),
        (ne.EA(8, selection=ne.ExponentialRanking(), replacement=ne.Generational()), 28, 8),
    ],
)
def test_comparison_sets_have_their_known_sizes(algorithm, needed, individuals):
    ax = plots.comparison_set(algorithm, rng=1)
    cells = ax.collections[0].get_array()
    assert (np.count_nonzero(cells.compressed()), len(cells)) == (needed, individuals)
    assert ax.get_title().startswith(f"{needed} of {individuals * (individuals - 1) // 2} pairs")


def test_bad_arguments_are_refused_before_a_figure_is_made(search, selection):
    for call, message in [
        (lambda: plots.progress({"nfev": 1}), "must come from"),
        (lambda: plots.progress(search, ax=[]), "one Matplotlib Axes"),
        (lambda: plots.gain(selection), "minimize or maximize"),
        (lambda: plots.constraint(search, "$late$"), r"Did you mean '\$late_\$'"),
        (lambda: plots.nearby(search, "bit"), "Did you mean 'bits'"),
        (lambda: plots.nearby(search), "Use one of"),
        (lambda: plots.nearby(search, "bits", 6), "at most 5"),
        (lambda: plots.comparison_set(ne.Auto()), "like ne.EA"),
        (lambda: plots.comparison_set(ne.EA(2000)), "Lower the population"),
    ]:
        with pytest.raises(ne.ArgumentError, match=message):
            call()
    assert not pyplot.get_fignums()
