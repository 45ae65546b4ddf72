"""Each kind of report, in headless Chromium. Every name that a user chooses holds markup."""

import os
import shutil
from contextlib import chdir
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest

from vflproofs.cli import main

BROWSERS = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
OFFLINE = "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"
NAME = "<img src=x onerror=alert(1)>" + "w" * 60  # and too long for a phone's line
CLAIMS = "thm2.ls thm3.value* prelim.chebyshev blackbox.case2 rem7.kl_convex* exp.rcc_close"
FIGURES = "features bounds noise adaptive"
COMMANDS = {
    "verify": [*CLAIMS.split(), "--examples=1", f"--table={NAME}.csv", "--label=y", "--jobs=1"],
    "audit": [f"{NAME}.py:f", "--budget=8", "--max-features=4"],
    "reproduce": [*FIGURES.split(), "--dataset=wine", "--quick", "--jobs=1"],
    "assess": [f"{NAME}.csv", "--label=y", f"--passive={NAME},b", "--id=id"],
    "report": ["verify", NAME],
}
ESTIMATOR = f"def f(A, b):\n    assert A.shape[1] != 3, {NAME!r}\n    return 2 * A.T @ b\n"
each_report = pytest.mark.parametrize("page", COMMANDS, indirect=True)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip("needs Chromium on the PATH, or named by CHROMIUM")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture(scope="module")
def reports(browser, tmp_path_factory):
    rows = enumerate(np.random.default_rng(0).random((60, 3)).round(2))
    lines = [f"{NAME}{i},{a},{b > 0.5},{c},{a + c > 1}" for i, (a, b, c) in rows]
    with chdir(folder := tmp_path_factory.mktemp("reports")):
        Path(f"{NAME}.csv").write_text("\n".join([f"id,{NAME},b,c,y", *lines]))
        Path(f"{NAME}.py").write_text(ESTIMATOR)
        for command, words in COMMANDS.items():
            if command == "report":
                shutil.copytree("verify", NAME)
            assert main([command, *words, f"--out={command}"]) == (command == "audit")
    return folder


@pytest.fixture
def page(request, browser, reports):
    """With every section unfolded. `events` has all that it asked for or complained of."""
    page = browser.new_page()
    page.events, page.command = [], request.param
    page.on("request", lambda each: page.events.append(each.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda each: page.events.append(each))
    page.goto((reports / request.param / "index.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    yield page
    page.close()


def of_all(page, selector, expression):
    return page.eval_on_selector_all(selector, f"all => all.map(e => {expression})")


@each_report
def test_nothing_is_requested_and_nothing_is_logged(page):
    assert page.events == [page.url]
    assert page.locator("h1").is_visible()


@each_report
def test_links_land(page):
    ids, folder = of_all(page, "[id]", "e.id"), Path(unquote(urlparse(page.url).path)).parent
    assert len(ids) == len(set(ids))
    for link in set(of_all(page, "a", "e.getAttribute('href')")):
        assert link[1:] in ids if link.startswith("#") else (folder / link).is_file(), link


@each_report
def test_nothing_overflows_a_phone(page):
    """A wide table or formula may scroll in its own box."""
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    outside = "e.getBoundingClientRect().right > 375 && !e.closest('.scroll, .statement, svg')"
    assert not any(of_all(page, "body *", f"{outside} && e.outerHTML.slice(0, 200)"))


@pytest.mark.parametrize("page", ["verify", "audit", "assess", "report"], indirect=True)
def test_markup_in_a_name_stays_text(page):
    assert NAME in page.inner_text("body")
    assert page.locator("img, script").count() == 0


@pytest.mark.parametrize("page", ["verify"], indirect=True)
def test_formulas_are_laid_out_as_mathematics(page):
    assert len(heights := of_all(page, "math", "e.getBoundingClientRect().height")) > 20
    assert min(heights) > 0
    top = "e.children[{}].getBoundingClientRect().top".format
    assert set(of_all(page, "mfrac", f"{top(0)} < {top(1)}")) == {True}
    assert page.locator("merror").count() == 0
    assert not any("\\" in text for text in of_all(page, "math", "e.textContent"))


@each_report
@pytest.mark.parametrize(("scheme", "dark"), [("light", False), ("dark", True)])
def test_the_page_follows_the_color_scheme(page, scheme, dark):
    page.emulate_media(color_scheme=scheme)
    red = "+getComputedStyle(document.body).{}.match(/\\d+/)[0]".format
    assert page.evaluate(f"{red('color')} > {red('backgroundColor')}") == dark
