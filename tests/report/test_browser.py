"""The page in a real browser, on screen and printed. `make browser` runs these in Chromium."""

import base64
import io
import itertools
import os
import shutil
from collections import Counter

import pytest

import bayeswind as bw
from tests.assessment.doubles import Regression

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::bayeswind.errors.BayeswindWarning"),
]
MARGIN, TITLE = 15 / 25.4 * 72, 19  # points; as in page.css
BOXES = """elements => elements.map(element => {
    const {left, right, top, bottom} = element.getBoundingClientRect();
    return {text: element.textContent, x0: left, x1: right, top, bottom};
})"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or name it in the variable CHROMIUM."
    with sync_playwright() as playwright:
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=offline)


def demonstration():
    """The whole mast, from its logger's table, with the default model."""
    return bw.assess(
        bw.read_mast(bw.datasets.demo_logger()),
        bw.datasets.demo_reanalysis(),
        turbine="IEA-3.4MW",
        losses={"wakes": (0.08, 0.02), "availability": 0.03},
        speed_uncertainty={"anemometer": 0.02},
        seed=1,
    )


def long_names():
    """The whole campaign, with a prior, and names as long as files'."""
    nodes = bw.datasets.demo_reanalysis()
    names = [f"MERRA-2_{node}_2000-01-01_2017-06-30_hourly_export" for node in nodes["site"].values]
    return bw.assess(
        bw.datasets.demo_mast(),
        nodes.assign_coords(site=names),
        model=Regression(),
        prior="mean_speed: 7 to 9 @ 90%",
        turbine="IEA-3.4MW",
        exclude=[("2016-03-09", "2016-03-10")],
        seed=1,
    )


@pytest.fixture(scope="module", params=[demonstration, long_names])
def page(request, browser, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "site.html"
    request.param().report(path, inputs=[__file__])
    opened, complaints = browser.new_page(), []
    opened.on("console", lambda message: complaints.append(message.text))
    opened.goto(path.as_uri())
    assert complaints == []
    return opened


def overlapping(boxes, slack):
    """Pairs of texts that share more than `slack` each way; a line's box is taller than its ink."""

    def shared(a, b, low, high):
        return min(a[high], b[high]) - max(a[low], b[low])

    return [
        (a["text"], b["text"])
        for a, b in itertools.combinations(boxes, 2)
        if min(shared(a, b, "x0", "x1"), shared(a, b, "top", "bottom")) > slack
    ]


@pytest.mark.parametrize("width", [1280, 380])
def test_the_page_fits_the_screen(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("img").evaluate_all("all => all.every(one => one.naturalWidth > 0)")
    scrolling = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert width < 600 or not page.locator(".scroll").evaluate_all(scrolling)


def test_no_text_of_a_plot_is_cut_off_or_covered(page, browser):
    sources = page.locator("img").evaluate_all("all => all.map(one => one.src)")
    assert len(sources) >= 10
    alone = browser.new_page()
    for source in sources:
        svg = base64.b64decode(source.partition(",")[2]).decode()
        alone.set_content(svg[svg.index("<svg") :])
        (frame,) = alone.locator("svg").evaluate_all(BOXES)
        texts = alone.locator("text").evaluate_all(BOXES)
        outside = [
            box["text"]
            for box in texts
            if min(box["x0"] - frame["x0"], frame["x1"] - box["x1"]) < -1
            or min(box["top"] - frame["top"], frame["bottom"] - box["bottom"]) < -2
        ]
        assert (outside, overlapping(texts, 3)) == ([], [])


def faults_in_print(page, paper):
    import pdfplumber

    printed, faults = Counter(), []
    with pdfplumber.open(io.BytesIO(page.pdf(format=paper))) as pdf:
        for sheet in pdf.pages:
            words = sheet.extract_words(use_text_flow=True)
            printed.update("".join(word["text"] for word in words))
            edge = sheet.width - MARGIN + 1
            faults += [w["text"] for w in words if w["x0"] < MARGIN - 1 or w["x1"] > edge]
            faults += overlapping([word for word in words if word["upright"]], 2)
        # A browser shrinks the whole print to fit whatever is too wide.
        if max(char["size"] for char in pdf.pages[0].chars) < TITLE - 0.2:
            faults.append("shrunk")
    return [*faults, *(Counter("".join(page.inner_text("body").split())) - printed)]


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_the_print_has_all_the_text_within_the_margins(page, paper):
    assert faults_in_print(page, paper) == []


@pytest.mark.parametrize("style", ["", "width: 900px", "margin-top: -40px", "margin-left: -99px"])
def test_a_spoilt_print_is_noticed(browser, style):
    page = browser.new_page()
    text = f"<h1 style='font-size: {TITLE}pt'>Wind</h1><p style='{style}'>{'Mean speed ' * 30}</p>"
    page.set_content(f"<style>@page {{ margin: 15mm }}</style>{text}")
    assert bool(faults_in_print(page, "A4")) == bool(style)
