"""The console as a person uses it."""

import re
import signal

from playwright.sync_api import Page, expect
from program import Cluster


def trade(cluster: Cluster, symbol: str, price: str, buyer: str = "007") -> None:
    cluster.run(f"order sell {symbol} 100 {price} --broker 009")
    cluster.run(f"order buy {symbol} 100 {price} --broker {buyer}")


def sign_in(page: Page, token: str) -> None:
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")


def test_an_empty_market_fills_and_closes_and_text_stays_text(
    page: Page, cluster: Cluster
) -> None:
    asked: list[str] = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(cluster.url(0))
    expect(page.locator("#no-book")).to_contain_text("No symbol is listed")
    expect(page.locator("#chain")).to_contain_text("3 chain heads agree")
    expect(page.locator("#members li")).to_contain_text(["lag 0"] * 3)

    symbol, broker = "A<IMG/SRC=X>", "<b>&amp;</b>"
    cluster.list_symbols(symbol, *(f"S{number:04}" for number in range(3000)))
    expect(page.locator("#symbol")).to_have_text(symbol)
    expect(page.locator("#phase")).to_have_text("Pre-open")
    expect(page.locator("#no-trades")).to_have_text("No trades today.")
    trade(cluster, symbol, "10.02", broker)
    expect(page.locator("#spread")).to_have_text("Would open at 10.02")

    cluster.run("market advance-clock 10:00")
    cluster.run(f"order buy {symbol} 5000 9.99 --display 300 --broker 007")
    cluster.run(f"order sell {symbol} 200 10.04 --broker 009")
    cluster.run(f"order sell {symbol} 1500 9.95 --tif closing --broker 009")
    cluster.run("market advance-clock 15:45")
    expect(page.locator("#imbalance")).to_have_text("Sell 1,500")
    expect(page.locator("#nbbo")).to_have_text("9.99 / 10.04")
    expect(page.locator("#bids tr").first.locator("td")).to_have_text(
        ["300", "9.99", ""]
    )
    expect(page.locator("#trades td")).to_have_text(
        ["09:30:00.000", "10.02", "100", broker, "009", "Opening"]
    )
    expect(page.locator("#last-tag")).to_have_text("10.02")
    assert page.locator("main img, main b").count() == 0

    expect(page.locator("#found")).to_have_text("50 of 3,001")
    page.keyboard.type("/s2718\n")
    expect(page.locator("#symbol")).to_have_text("S2718")
    expect(page.locator("#trades tr")).to_have_count(0)
    assert page.url.endswith("#S2718")
    page.goto(cluster.url(0) + "#GONE")
    expect(page.locator("#no-book")).to_have_text("GONE is not listed.")
    assert all(url.startswith(cluster.url(0)) for url in asked)


def test_it_outlives_the_node_that_served_it_and_says_when_it_is_stale(
    page: Page, cluster: Cluster
) -> None:
    cluster.list_symbols("XYZ")
    cluster.run("market advance-clock 10:00")
    trade(cluster, "XYZ", "10.01")
    first = cluster.leader()
    page.goto(cluster.url(first))
    link, stale = page.locator("#link"), page.locator("#stale")
    expect(link).to_have_text(f"Live · n{first}")
    expect(page.locator("#leader")).to_have_text(f"n{first} leads")

    cluster.kill(first)
    trade(cluster, "XYZ", "10.02")
    expect(page.locator("#trades tr")).to_contain_text(["10.02", "10.01"])
    expect(page.locator("#leader")).to_have_text(re.compile(f"n[^{first}] leads"))
    expect(page.locator("#members li").nth(first)).to_contain_text("Not answering")
    expect(stale).to_be_hidden()

    # A frozen node closes no connection, and the last one has no majority.
    second = int(link.inner_text()[-1])
    cluster.nodes[second].send_signal(signal.SIGSTOP)
    expect(stale).to_contain_text(f"n{3 - first - second} answers, but has no leader")
    expect(link).to_have_text("Stale")
    expect(page.locator("#last")).to_have_text("10.02")

    cluster.kill(*cluster.nodes)
    cluster.start_all()
    trade(cluster, "XYZ", "10.03")
    expect(page.locator("#last")).to_have_text("10.03")
    expect(stale).to_be_hidden()


def test_a_secured_cluster_shows_each_token_its_share(
    page: Page, secured: Cluster
) -> None:
    secured.list_symbols("XYZ")
    public = secured.run("participants create screen --role market-data").strip()
    operator = (secured.folder / "operator.token").read_text().strip()
    asked: list[str] = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(secured.url(0))
    sign_in(page, "not-the-right-token")
    expect(page.locator("#token-problem")).to_contain_text("unknown")

    sign_in(page, operator)
    expect(page.locator("#chain")).to_contain_text("chain heads agree")
    page.get_by_role("button", name="Sign out").click()
    sign_in(page, public)
    expect(page.locator("#viewer")).to_have_text("screen · Market data")
    expect(page.locator("#symbol")).to_have_text("XYZ")
    expect(page.locator("#chain")).to_contain_text("for operators and auditors")
    expect(page.locator("#members")).not_to_contain_text("entr")

    secured.kill(0)
    expect(page.locator("#link")).to_have_text(re.compile("Live · n[12]"))
    secured.run("participants revoke screen")
    expect(page.locator("#token-problem")).to_contain_text("revoked")
    expect(page.locator("#panels")).to_be_hidden()
    assert all(url.startswith("https://") for url in asked)
    assert not any(token in url for token in [public, operator] for url in asked)
    assert page.context.storage_state() == {"cookies": [], "origins": []}


def test_dev_has_something_to_watch_at_any_width(page: Page, dev: str) -> None:
    page.goto(dev)
    expect(page.locator("#symbol")).to_have_text("MAPLE")
    expect(page.locator("#phase")).to_have_text("Continuous")
    expect(page.locator("#away")).to_have_text(re.compile(r"[\d.]+ / [\d.]+"))
    expect(page.locator("#trades tr").nth(5)).to_be_attached()
    page.locator("#chart").press("ArrowLeft")
    expect(page.locator("#chart-note")).to_have_text(re.compile(r"O 2\d\.\d\d"))

    for width in [1440, 800, 360]:
        page.set_viewport_size({"width": width, "height": 800})
        for panel in ["cluster", "chooser", "quote", "chart", "depth", "closing"]:
            expect(page.locator(f"#{panel}")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= width
