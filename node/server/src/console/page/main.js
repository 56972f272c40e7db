// Joins the stream to the panels, and says whether what they show is live.

import { showChart } from "./chart.js";
import { onFind, showSymbols, symbolInAddress } from "./chooser.js";
import { showCluster } from "./cluster.js";
import { Connection } from "./connection.js";
import { byId, say, write } from "./dom.js";
import { time, title } from "./format.js";
import { showBook, showTrades } from "./market.js";

let token = "";
let find = "";
let symbol = symbolInAddress();
/** The market's parts that are on the page. They outlast a connection. */
let shown = {};
/** When a node that could serve the market last spoke. */
let liveAt = null;

const connection = new Connection({ view, trouble, needsToken });

function follow() {
  // A tab that nobody is looking at gives its place up.
  if (!byId("sign-in").hidden || document.hidden) return connection.stop();
  connection.follow({ ...(symbol && { symbol }), ...(find && { find }) }, token);
}

function view(parts) {
  const { viewer, cluster, journals } = parts;
  byId("panels").hidden = false;
  byId("market").hidden = !viewer.sees_market;
  byId("no-market").hidden = viewer.sees_market;
  byId("sign-out").hidden = !viewer.name;
  say(byId("viewer"), viewer.name ? `${viewer.name} · ${title(viewer.role)}` : "");
  const ms = cluster.time_s * 1000;
  write(byId("clock"), ms ? `${time(ms, "date")} · ${time(ms)} Toronto` : "");
  showCluster(cluster, journals, viewer.sees_journals);

  // A node that is behind must not replace what a better one has shown.
  if (cluster.ready || !liveAt || shown.book === undefined) showMarket(parts);
  if (cluster.ready) {
    liveAt = new Date();
    showLink(`Live · ${cluster.node}`, "good", "");
  } else {
    showStale(`${cluster.node} answers, but has no leader or is catching up.`);
  }
  if (!symbol && parts.symbols?.first_listed) choose(parts.symbols.first_listed);
}

/** A part that a node has yet to send stays as it was. */
function showMarket({ symbols = shown.symbols, book = shown.book, history = shown.history }) {
  if (symbols !== shown.symbols) showSymbols(symbols, symbol);
  if (book && (book !== shown.book || history !== shown.history)) showBook(book, history);
  byId("book").hidden = !book;
  if (book && (history !== shown.history || !shown.book)) {
    showTrades(history);
    showChart(history, book.summary.previous_close);
  }
  const missing = book === null ? `${symbol} is not listed.` : "Loading…";
  const none = symbols?.listed === 0 && !symbol ? "No symbol is listed yet. Add some with tamarack market list." : "";
  say(byId("no-book"), book ? "" : none || missing);
  if (!book) document.title = "Tamarack";
  shown = { symbols, book, history };
}

function choose(chosen) {
  symbol = chosen;
  shown = { symbols: shown.symbols };
  showSymbols(shown.symbols, symbol);
  // The old symbol's panels stay for the moment that the new one's take to come.
  if (document.body.classList.contains("stale")) showMarket({});
  follow();
}

function trouble(words) {
  showStale(words || "Trying each node in turn.");
}

function showStale(cause) {
  const since = liveAt?.toLocaleTimeString("en-CA", { hourCycle: "h23" });
  const state = since ? `What you see is stale: it was last live at ${since}, your time.` : "Not live.";
  showLink(since ? "Stale" : "Not live", "bad", `${state} ${cause}`);
}

function showLink(text, tone, warning) {
  write(byId("link"), text, tone);
  say(byId("stale"), warning);
  document.body.classList.toggle("stale", Boolean(warning));
}

function needsToken() {
  const problem = token ? "That token is unknown, or has been revoked." : "";
  signOut();
  write(byId("token-problem"), problem);
}

function signOut() {
  connection.stop();
  [token, shown, liveAt] = ["", {}, null];
  for (const id of ["panels", "book", "viewer", "sign-out"]) byId(id).hidden = true;
  for (const id of ["members", "symbols", "clock", "chain", "warnings", "token-problem"]) byId(id).replaceChildren();
  document.title = "Tamarack";
  showLink("Signed out", "", "");
  byId("token-exposed").hidden = isSecureContext;
  byId("sign-in").hidden = false;
  byId("token").focus();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const entered = byId("token").value.trim();
  if (!/^[!-~]+$/.test(entered)) {
    return write(byId("token-problem"), "A token is printable ASCII, without spaces.");
  }
  [token, byId("token").value] = [entered, ""];
  byId("sign-in").hidden = true;
  showLink("Connecting", "", "");
  follow();
});
byId("sign-out").addEventListener("click", signOut);
addEventListener("hashchange", () => choose(symbolInAddress()));
document.addEventListener("visibilitychange", () => {
  if (byId("sign-in").hidden && document.hidden) {
    showLink("Paused", "", "");
    document.title = "Tamarack";
  }
  follow();
});
onFind((text) => {
  find = text;
  follow();
});
follow();
