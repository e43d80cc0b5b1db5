import io

import pytest
from matplotlib.figure import Figure

import noisyea as ne
from noisyea.reports.comparison import comparison


def test_the_bars_are_the_intervals_and_names_stay_text():
    samples = {"<b>x": [9, 10, 11], r"$a_b_\c$": [1, 2, 4], "_c": [2, 3, 5]}
    result = ne.compare(samples, direction="minimize")
    ax = comparison(result, ax=Figure().subplots())
    ax.figure.savefig(io.BytesIO(), format="svg")  # As mathematics, the name would not parse.
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"$a_b_\c$", "_c", "<b>x"]
    bars = {bars.get_label(): bars.lines[2][0].get_segments() for bars in ax.containers}
    assert [len(bars["could be best"]), len(bars["ruled out"])] == [2, 1]
    assert bars["ruled out"][0][:, 0] == pytest.approx(result.alternatives[2].confidence_interval)


def test_a_long_list_is_cut_and_says_so():
    result = ne.compare({i: [i, i + 1] for i in range(100)}, direction="maximize")
    ax = comparison(result, ax=Figure().subplots())
    assert (len(ax.get_yticks()), ax.get_yticklabels()[0].get_text()) == (40, "99")
    assert "40 of 100" in ax.get_xlabel()


def test_other_results_are_refused():
    with pytest.raises(ne.ArgumentError, match=r"noisyea\.compare"):
        comparison({"a": [1, 2]})
