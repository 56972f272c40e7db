// The chosen symbol's quote, depth, trades and closing imbalance.

import { byId, fillRows, say, write } from "./dom.js";
import { NONE, change, count, counted, difference, direction, time, title } from "./format.js";

/** The ladder keeps this many rows a side, so that the spread stays where the eye left it. */
const LEVELS = 10;
const PHASE_TONES = { continuous: "good", halted: "bad", extension: "accent", opening_delayed: "accent" };

const pair = ({ bid, offer }) => `${bid ?? NONE} / ${offer ?? NONE}`;

export function showBook(book, history) {
  const { summary, nbbo } = book;
  const { amount, percent, tone } = change(summary);
  document.title = `${summary.symbol} ${summary.last} · Tamarack`;
  write(byId("symbol"), summary.symbol);
  write(byId("phase"), title(summary.phase), PHASE_TONES[summary.phase] ?? "");
  const terms = [`Lot ${count(book.board_lot)}`, book.long_life && "Long Life", book.market_on_close && "MOC"];
  write(byId("terms"), terms.filter(Boolean).join(" · "));
  write(byId("last"), summary.last);
  write(byId("change"), `${amount} (${percent})`, tone);
  write(byId("nbbo"), pair(nbbo));
  write(byId("nbbo-state"), overlap(nbbo).toLowerCase());
  write(byId("local"), pair(book.local));
  write(byId("away"), pair(book.away));
  write(byId("range"), book.low ? `${book.low} – ${book.high}` : NONE);
  write(byId("previous-close"), summary.previous_close);
  write(byId("volume"), count(book.volume));
  write(byId("trade-count"), `${counted(book.trades, "trade")} today`);
  showDepth(book, history?.indicative_price);
  showClosing(book, history);
}

function overlap({ bid, offer }) {
  return bid && offer ? { down: "Crossed", "": "Locked", up: "" }[direction(bid, offer)] : "";
}

function showDepth({ bids, offers, local, summary }, indicative) {
  const most = Math.max(...[...bids, ...offers].map(([, shares]) => shares));
  const padded = (levels) => Array.from({ length: LEVELS }, (_, index) => levels[index] ?? ["", 0]);
  const fill = (column) => (row, [price, shares]) => {
    write(row.cells[1], price);
    write(row.cells[column], price && count(shares));
    row.cells[column].style.setProperty("--share", `${shares && (100 * shares) / most}%`);
    row.setAttribute("aria-hidden", !price);
  };
  fillRows(byId("offers"), "level-row", padded(offers).reverse(), fill(2));
  fillRows(byId("bids"), "level-row", padded(bids), fill(0));
  const awaitsCall = ["pre_open", "opening_delayed", "halted"].includes(summary.phase);
  write(byId("spread"), awaitsCall && indicative ? `Would open at ${indicative}` : spread(local));
}

function spread({ bid, offer }) {
  if (!bid) return offer ? "No bids" : "No orders are displayed";
  if (!offer) return "No offers";
  return overlap({ bid, offer }) || `Spread ${difference(offer, bid)}`;
}

/** Why a part of the history is empty. */
export function lacking(history, what) {
  if (!history) return "Reading the journal…";
  return history.whole_day ? `No ${what} today.` : `No ${what} as far back as this node has read.`;
}

export function showTrades(history) {
  const trades = history?.trades ?? [];
  say(byId("no-trades"), trades.length ? "" : lacking(history, "trades"));
  fillRows(byId("trades"), "trade-row", trades, ({ cells }, trade, index) => {
    const kind = trade.cross && trade.kind === "cross" ? `${trade.cross}_cross` : trade.kind;
    write(cells[0], time(trade.time_ms, "millisecond"));
    write(cells[1], trade.price, direction((trades[index + 1] ?? trade).price, trade.price));
    write(cells[2], count(trade.quantity));
    write(cells[3], trade.buyer);
    write(cells[4], trade.seller);
    write(cells[5], kind === "continuous" ? "" : title(kind));
  });
}

function showClosing(book, history) {
  const { imbalance, extension } = history ?? {};
  write(byId("imbalance"), ...headline(book, history));
  write(byId("imbalance-time"), imbalance ? `at ${time(imbalance.time_ms, "minute")}` : "");
  const facts = [
    ["Reference price", imbalance?.reference_price],
    ["Calculated close", extension?.calculated_price],
    ["Must close within", extension?.acceptance_range?.join(" – ")],
    ["Close", book.close],
  ];
  const known = facts.filter(([, value]) => value);
  fillRows(byId("closing-facts"), "fact-row", known, ({ children }, fact) => {
    fact.forEach((text, index) => write(children[index], text));
  });
}

function headline(book, history) {
  const imbalance = history?.imbalance;
  if (imbalance?.side) {
    return [`${title(imbalance.side)} ${count(imbalance.quantity)}`, imbalance.side === "buy" ? "up" : "down"];
  }
  if (imbalance) return ["Balanced", ""];
  if (!book.market_on_close) return ["This symbol has no closing call.", "muted"];
  if (!history?.whole_day || book.close) return [lacking(history, "imbalance"), "muted"];
  return ["Due 20 minutes before the close.", "muted"];
}
