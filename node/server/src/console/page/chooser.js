// The list of symbols. The node does the searching, so the list stays short however many there are.

import { byId, fillRows, say, write } from "./dom.js";
import { change, count } from "./format.js";

const TYPING_PAUSE_MS = 150;

const [input, list] = [byId("find"), byId("symbols")];
const links = () => [...list.querySelectorAll("a")];
const typed = () => input.value.trim().toUpperCase();
/** What the list on the page answers. */
let answered = "";
/** Enter was pressed before the list had caught up with the typing. */
let isWaitingToOpen = false;

/** The chosen symbol follows the `#`, so that it can be bookmarked. */
export function symbolInAddress() {
  try {
    return decodeURIComponent(location.hash.slice(1)).match(/^[!-~]{1,16}$/)?.[0] ?? "";
  } catch {
    return "";
  }
}

export function onFind(find) {
  let timer;
  input.addEventListener("input", () => {
    isWaitingToOpen = false;
    clearTimeout(timer);
    timer = setTimeout(() => find(typed()), TYPING_PAUSE_MS);
  });
}

export function showSymbols(symbols, chosen) {
  if (!symbols) return;
  const { rows, matching, listed } = symbols;
  // One stop for Tab; the arrows move within the list.
  const stop = Math.max(0, rows.findIndex((row) => row.symbol === chosen));
  fillRows(list, "symbol-row", rows, ({ firstElementChild: link }, row, index) => {
    const [name, last, move] = link.children;
    const { percent, tone } = change(row);
    link.href = `#${encodeURIComponent(row.symbol)}`;
    link.tabIndex = index === stop ? 0 : -1;
    link.setAttribute("aria-current", row.symbol === chosen);
    write(name, row.symbol);
    write(last, row.last);
    if (row.phase === "halted") write(move, "Halted", "bad");
    else write(move, percent, tone);
  });
  write(byId("found"), matching > rows.length ? `${rows.length} of ${count(matching)}` : count(matching));
  say(byId("no-symbols"), rows.length ? "" : listed ? "No symbol starts with that." : "None listed.");
  answered = symbols.find;
  if (isWaitingToOpen) openFirst();
}

function openFirst() {
  isWaitingToOpen = answered !== typed();
  if (!isWaitingToOpen) links()[0]?.click();
}

byId("chooser").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target === input) return openFirst();
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  const stops = [input, ...links()];
  stops[stops.indexOf(event.target) + step]?.focus();
  event.preventDefault();
});

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.ctrlKey || event.metaKey || event.target.matches("input")) return;
  input.focus();
  input.select();
  event.preventDefault();
});
