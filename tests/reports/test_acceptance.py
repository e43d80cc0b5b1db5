import pytest
from matplotlib.figure import Figure

import noisyea as ne
from noisyea.evolution.nats import Metropolis, acceptance_table


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_fixed_table_is_drawn_by_the_observed_gap(ax):
    selection = ne.NATS(0.2, ne.Fixed(10))
    assert ne.plots.acceptance_table(selection, ax=ax) is ax
    gaps, chances = ax.lines[0].get_data()
    assert gaps.min() > 0
    assert chances == pytest.approx(selection.table(gaps))


def test_a_sequential_table_is_drawn_by_the_stage(ax):
    stages, _ = ne.plots.acceptance_table(ne.NATS(), ax=ax).lines[0].get_data()
    assert list(stages) == list(range(4, 31))


def test_an_asymmetric_target_shows_both_signs(ax):
    ne.plots.selection_probability(acceptance_table(10, target=Metropolis(2)), ax=ax)
    (gaps, achieved), (_, target) = (line.get_data() for line in ax.lines)
    assert gaps.min() < 0 < gaps.max()
    assert achieved == pytest.approx(target, abs=0.04)


def test_labelled_curves_share_the_axes_and_their_labels_stay_text(ax):
    for rule in ("standard", "fitted"):
        ne.plots.selection_probability(acceptance_table(10, rule=rule), ax=ax, label=f"${rule}^$")
    ax.figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$standard^$", "$fitted^$"]


def test_anything_else_is_refused():
    with pytest.raises(ne.ArgumentError, match="NATS"):
        ne.plots.acceptance_table(ne.AlphaC())
