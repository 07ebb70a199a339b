"""Reports in a real browser. What a page shows is held to the tables."""

import os
import shutil

import polars as pl
import pytest
import tickwalk
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("CI"), reason="chromium is not installed"
)

# The names of the figures whose visible image is wide enough and holds all its text.
WHOLE_FIGURES = """() => [...document.querySelectorAll("figure")].filter(figure => {
    const svg = [...figure.querySelectorAll(".panels svg")].find(svg => svg.checkVisibility());
    const box = svg.getBoundingClientRect();
    const texts = [...svg.querySelectorAll("text")].map(text => text.getBoundingClientRect());
    return box.width > 300 && texts.every(t => t.left >= box.left - 1 && t.right <= box.right + 1);
}).map(figure => figure.dataset.name)"""
CELLS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
FLOW = "SantaFe(limit_rate: 0.5, market_rate: 2, cancel_rate: 0.1, window: 10)"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report. The test fails if the page logs an error or asks for any other file."""
    faults, pages = [], []

    def show(results, width=1280, scripts=True):
        path = tmp_path / "report.html"
        path.write_text(results.html(), encoding="utf-8")
        size = {"width": width, "height": 900}
        page = browser.new_page(viewport=size, java_script_enabled=scripts, offline=True)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda asked: asked.url == path.as_uri() or faults.append(asked.url))
        page.goto(path.as_uri())
        pages.append(page)
        return page

    yield show
    for page in pages:
        page.close()
    assert not faults


def run(plugins, more, market=""):
    markets = f"markets: [Market(max_price: 2000, {market})]"
    return tickwalk.run(f"Scenario(seed: 1, {markets}, plugins: [{plugins}], {more})")


@pytest.fixture(scope="module")
def day():
    return tickwalk.run("order-book", replicates=1)


def assert_shows_the_tables(page, results):
    time = float(page.locator("output").inner_text().split()[1].rstrip(","))
    for side, name, shares in [("buy", "bids", 0), ("sell", "asks", 2)]:
        rows = page.locator(f".ladder .{name}").evaluate_all(CELLS)
        shown = [(int(row[1]), int(row[shares])) for row in rows if row[1]]
        levels = results["depth"].filter(pl.col("level") <= 10, time=time, side=side)
        assert shown == levels.sort("price", descending=True).select("price", "quantity").rows()
    rows = page.locator(".trades tbody tr").evaluate_all(CELLS)
    trades = results["trades"].filter(pl.col("time") <= time).tail(10).reverse()
    kind = pl.when("auction").then(pl.lit("auction")).otherwise("aggressor")
    assert [(int(row[1]), int(row[2]), row[3]) for row in rows if row[0]] == trades.select(
        "price", "quantity", kind
    ).rows()
    return time


def ticks(figure):
    return [float(text) for text in figure.locator(".x-tick").all_text_contents()]


@pytest.mark.parametrize("width", [1280, 390])
@pytest.mark.parametrize("scripts", [True, False])
def test_every_figure_is_whole_and_the_page_fits(show, day, width, scripts):
    for results in (day, tickwalk.run("mean-passage-times", replicates=100)):
        page = show(results, width, scripts)
        assert page.evaluate(WHOLE_FIGURES) == list(results.figures())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert scripts or page.locator("button").count() == 0


def test_the_book_plays_pauses_and_is_dragged(show, day):
    page = show(day)
    start = assert_shows_the_tables(page, day)
    page.get_by_role("button", name="Play").click()
    expect(page.locator("output")).not_to_have_text(f"Time {start:g}")
    page.get_by_role("button", name="Pause").click()
    paused = assert_shows_the_tables(page, day)
    page.wait_for_timeout(300)
    assert start < paused == assert_shows_the_tables(page, day)

    box = page.get_by_role("slider").bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    assert 280 < assert_shows_the_tables(page, day) < 305
    page.get_by_role("slider").fill(str(int(day["halts"]["start"][0] / 2) + 1))
    assert "halted" in page.locator("output").inner_text()


def test_the_book_works_by_keyboard(show, day):
    page = show(day, 390)
    page.get_by_role("slider").press("End")
    assert assert_shows_the_tables(page, day) == 390
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("ArrowLeft")
    assert assert_shows_the_tables(page, day) == 388
    assert "in a call" in page.locator("output").inner_text()
    page.keyboard.press("+")
    assert min(ticks(page.locator(".player"))) > 190
    page.keyboard.press("Space")
    expect(page.locator("output")).to_have_text("Time 390")
    expect(page.locator(".play")).to_have_text("Play")


def test_a_figure_through_time_zooms_and_shows_its_rows(show):
    results = run(f"{FLOW}, Trades()", "stop: (time: 1000)")
    page = show(results)
    figure = page.locator("[data-name=trade_prices]")
    box = figure.locator(".plot").bounding_box()
    whole, middle = ticks(figure), box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.5 * box["width"], middle)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], middle, steps=2)
    page.mouse.up()
    assert 400 < min(ticks(figure)) < max(ticks(figure)) < 620

    seen = []
    for _ in range(3):
        time, price = (
            float(line.split(": ")[1])
            for line in figure.get_by_role("status").inner_text().splitlines()
        )
        assert results["trades"].filter((pl.col("time") - time).abs() < 1e-6)["price"][-1] == price
        seen.append(time)
        page.keyboard.press("ArrowRight")
    assert seen[0] < seen[1] < seen[2]
    page.keyboard.press("0")
    assert ticks(figure) == whole


def test_a_long_run_gives_a_small_page_that_says_what_it_lacks(show):
    results = run(f"{FLOW}, Trades(), Depth(every: 15), Quotes()", "stop: (time: 6e4)")
    assert len(results.html()) < 4e6
    page = show(results)
    page.get_by_role("slider").fill("1000")
    assert assert_shows_the_tables(page, results) > 15_000 - 1
    assert "last 10 trades before each sample" in page.inner_text("body")
    page.get_by_role("slider").press("End")
    assert "Only in the table trades" in page.inner_text(".trades")


def test_an_empty_book_is_played_as_empty(show):
    orders = """(time: 0, side: Buy, price: 9, quantity: 2), (time: 1.5, side: Sell, quantity: 2),
        (time: 4.5, side: Sell, price: 11, quantity: 1)"""
    results = run(
        f"ScriptedOrders(orders: [{orders}]), Trades(), Depth(every: 1)", "stop: (time: 6)"
    )
    page = show(results)
    for sample in range(7):
        page.get_by_role("slider").fill(str(sample))
        assert assert_shows_the_tables(page, results) == sample


def test_users_text_stays_text(show):
    name = "</script><img src=x onerror=alert(1)>'&amp;"
    plot = f'Plot(table: "trades", x: "time", y: "price", title: "{name}", y_label: "{name}")'
    page = show(
        run(f"{FLOW}, Trades(), Depth(every: 1), {plot}", "stop: (time: 50)", f'name: "{name}"')
    )
    page.locator(".plot").first.hover()
    assert name in page.get_by_role("status").first.inner_text()
    assert name in page.locator(".player .controls").first.inner_text()
    assert page.locator("img").count() == 0 and page.locator("script").count() == 1
