"""The report as a browser lays it out. These tests need Chromium on PATH."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import noisyea as ne

WIDTHS = [320, 375, 768, 1280]
LONG_NAME = "a_name_that_goes_on_and_on_" * 4
NAMES = ["<b>x", "$a_b$", LONG_NAME]

# Runs in a page that holds each report in a frame of each width, and writes down what it finds.
MEASURE = """
const box = element => element.getBoundingClientRect();
const measure = frame => {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const wide = page.documentElement.clientWidth;
  return {
    words: page.body.innerText,
    plotWords: all("svg text").map(text => text.textContent),
    markup: all("b, img, script").length,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth - wide,
    hiddenColumns: all(".table").filter(table => table.scrollWidth > table.clientWidth + 1).length,
    clippedWords: all("svg text").filter(t => box(t).left < 0 || box(t).right > wide).length,
    smallestType: Math.min(...all("svg text").map(
      text => parseFloat(text.style.fontSize) * box(text.ownerSVGElement).width
        / text.ownerSVGElement.viewBox.baseVal.width)),
    blankMarks: all("svg use").filter(mark => !(box(mark).width + box(mark).height)).length,
    plots: all("svg").filter(plot => box(plot).height > 50).length,
    answerEnds: box(page.querySelector("h1")).bottom,
  };
};
onload = () => {
  const frames = [...document.querySelectorAll("iframe")];
  document.body.textContent = JSON.stringify(
    Object.fromEntries(frames.map(frame => [frame.name, measure(frame)])));
};
"""


def chromium(folder, *arguments):
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    program = next(found, None)
    assert program, "These tests need Chromium on PATH."
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [program, *flags, f"--user-data-dir={folder / 'profile'}", *arguments]
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()


def simulate(x, rng):
    if rng.random() < 0.02:
        raise ValueError(LONG_NAME)
    cost = sum((value - 0.3) ** 2 for value in x.values())
    return {"objective": 1e18 * cost * rng.gamma(9, 1 / 9), "<b>late": rng.random()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    search = ne.minimize(
        simulate,
        dict.fromkeys(NAMES, ne.Real(0, 1)),
        budget=600,
        rng=1,
        x0=dict.fromkeys(NAMES, 0.9),
        constraints={"<b>late": ne.AtMost(0.8)},
        on_error="skip",
    )
    selection = ne.select_best(
        lambda mean, rng: rng.normal(mean),
        dict(zip(NAMES, [0, 1, 2], strict=True)),
        direction="maximize",
        procedure=ne.ranking.Rinott(0.5, 0.95),
        rng=1,
    )
    ne.report(search, folder / "search.html")
    ne.report(selection, folder / "selection.html")
    return folder


@pytest.fixture(scope="module")
def layouts(folder):
    frames = [
        f'<iframe name="{kind} {width}" width="{width}" height="700" '
        f'srcdoc="{html.escape((folder / f"{kind}.html").read_text("utf-8"))}"></iframe>'
        for kind in ("search", "selection")
        for width in WIDTHS
    ]
    harness = folder / "frames.html"
    harness.write_text(f"<meta charset=utf-8><script>{MEASURE}</script>{''.join(frames)}", "utf-8")
    dumped = chromium(folder, "--hide-scrollbars", "--dump-dom", harness.as_uri())
    return json.loads(html.unescape(re.findall("<body>(.*)</body>", dumped, re.DOTALL)[0]))


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize(("kind", "plots"), [("search", 9), ("selection", 4)])
def test_the_page_fits_and_can_be_read(layouts, kind, plots, width):
    layout = layouts[f"{kind} {width}"]
    assert (layout["overflow"], layout["hiddenColumns"], layout["clippedWords"]) == (0, 0, 0)
    assert (layout["plots"], layout["blankMarks"]) == (plots, 0)
    assert layout["smallestType"] >= 8
    assert layout["answerEnds"] < 500


@pytest.mark.parametrize("kind", ["search", "selection"])
def test_names_stay_text_and_nothing_is_fetched(layouts, kind):
    layout = layouts[f"{kind} 1280"]
    assert all(name in layout["words"] for name in NAMES)
    assert {"<b>x", "$a_b$"} <= set(layout["plotWords"])
    assert (layout["markup"], layout["requests"]) == (0, 0)


def test_it_prints_on_a_few_sheets(folder):
    chromium(folder, f"--print-to-pdf={folder / 'search.pdf'}", (folder / "search.html").as_uri())
    sheets = re.findall(rb"/Type /Page\b", (folder / "search.pdf").read_bytes())
    assert 2 <= len(sheets) <= 5
