// Candles of the day's last sales, over their volume.

import { byId, fillRows, say, setAttributes, write } from "./dom.js";
import { count, decimals, time } from "./format.js";
import { lacking } from "./market.js";

const SPANS_S = [1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 28800];
const CANDLE_MIN_PX = 6;
const CANDLES_MIN = 40;
const TIME_LABEL_MIN_PX = 84;
const PRICE_LABEL_MIN_PX = 36;
const CHARACTER_PX = 7.2;
const [TOP_PX, BOTTOM_PX] = [10, 22];
/** Of the height, what the volume takes. */
const VOLUME_SHARE = 0.16;

const svg = byId("chart");
let latest = null;
/** The candles as drawn, each with its `x`. */
let drawn = [];
/** The start of the candle that is pointed at. */
let pointed = null;

export function showChart(history, previousClose) {
  latest = { history, previousClose: Number(previousClose) };
  draw();
}

function draw() {
  const { history, previousClose } = latest;
  const isEmpty = !history?.bars.length;
  say(byId("no-chart"), isEmpty ? lacking(history, "sales") : "");
  svg.toggleAttribute("hidden", isEmpty);
  if (isEmpty) return write(byId("chart-note"), "");
  const { clientWidth: width, clientHeight: height } = byId("plot");
  if (width === 0) return;

  const lastPrice = history.bars.at(-1)[4];
  const right = width - 14 - CHARACTER_PX * (lastPrice.split(".")[0].length + 1 + Math.max(3, decimals(lastPrice)));
  const bottom = height - BOTTOM_PX;
  const spanS = spanThatFits(history, right);
  const candles = join(history.bars, spanS);
  const [first, last] = [candles[0], candles.at(-1)];
  const slots = Math.max(CANDLES_MIN, (last.start - first.start) / spanS + 1);
  const x = (seconds) => ((seconds - first.start) / spanS + 0.5) * (right / slots);
  const [low, high] = priceRange(candles);
  const floor = bottom - (bottom - TOP_PX) * VOLUME_SHARE - 6;
  const y = (price) => floor - ((price - low) / (high - low)) * (floor - TOP_PX);
  drawn = candles.map((candle) => ({ ...candle, x: x(candle.start) }));

  drawCandles(y, Math.max(0.5, Math.min(6, (0.32 * right) / slots)), bottom);
  const prices = priceTicks(low, high, floor - TOP_PX);
  const times = timeTicks(first.start, slots * spanS, right).filter(({ at }) => x(at) > 28 && x(at) < right - 20);
  const lines = [...prices.map(({ at }) => `M0 ${y(at)}H${right}`), ...times.map(({ at }) => `M${x(at)} 0V${bottom}`)];
  setAttributes(byId("grid"), { d: lines.join("") });
  const isInSight = previousClose >= low && previousClose <= high;
  setAttributes(byId("reference"), { d: isInSight ? `M0 ${y(previousClose)}H${right}` : "" });
  const labels = [
    ...prices.filter(({ at }) => Math.abs(y(at) - y(lastPrice)) > 15).map(({ at, text }) => [text, right + 10, y(at), "start"]),
    ...times.map(({ at, text }) => [text, x(at), bottom + 12, "middle"]),
  ];
  fillRows(byId("labels"), "label-row", labels, (label, [text, x, y, anchor]) => {
    write(label, text);
    setAttributes(label, { x, y, "text-anchor": anchor });
  });
  const tag = byId("last-tag");
  setAttributes(tag, { transform: `translate(${right + 4} ${y(lastPrice)})` });
  setAttributes(tag.firstElementChild, { width: width - right - 4 });
  write(tag.lastElementChild, lastPrice);

  const since = time(first.start * 1000);
  setAttributes(svg, { "aria-label": `Prices from ${first.open} at ${since} to ${last.close}. The arrow keys read each candle.` });
  const candle = drawn.find(({ start }) => start === pointed);
  setAttributes(byId("pointer"), { d: candle ? `M${candle.x} 0V${bottom}` : "" });
  const span = spanS < 60 ? `${spanS} s` : `${spanS / 60} min`;
  write(byId("chart-note"), candle ? readOut(candle) : `${span} candles${history.whole_day ? "" : `, only since ${since}`}`);
}

function drawCandles(y, half, bottom) {
  const shape = ({ x, open, high, low, close }) =>
    `M${x} ${y(high)}V${y(low)}M${x - half} ${y(open)}H${x + half}V${y(close)}H${x - half}Z`;
  const rose = ({ open, close }) => Number(close) >= Number(open);
  setAttributes(byId("rising"), { d: drawn.filter(rose).map(shape).join("") });
  setAttributes(byId("falling"), { d: drawn.filter((it) => !rose(it)).map(shape).join("") });
  const scale = ((bottom - TOP_PX) * VOLUME_SHARE) / Math.max(...drawn.map(({ volume }) => volume));
  const column = ({ x, volume }) => `M${x - half} ${bottom}v${-volume * scale}H${x + half}V${bottom}Z`;
  setAttributes(byId("volumes"), { d: drawn.map(column).join("") });
}

function spanThatFits({ bars, bar_s: barS }, width) {
  const durationS = bars.at(-1)[0] - bars[0][0];
  return SPANS_S.find((span) => span % barS === 0 && (durationS / span) * CANDLE_MIN_PX < width) ?? SPANS_S.at(-1);
}

function join(bars, spanS) {
  const candles = [];
  for (const [seconds, open, high, low, close, volume] of bars) {
    const [start, last] = [seconds - (seconds % spanS), candles.at(-1)];
    if (last?.start !== start) {
      candles.push({ start, open, high, low, close, volume });
      continue;
    }
    if (Number(high) > last.high) last.high = high;
    if (Number(low) < last.low) last.low = low;
    Object.assign(last, { close, volume: last.volume + volume });
  }
  return candles;
}

function priceRange(candles) {
  const low = Math.min(...candles.map((candle) => candle.low));
  const high = Math.max(...candles.map((candle) => candle.high));
  const margin = Math.max((high - low) * 0.04, Math.min(0.01, low / 50));
  return [low - margin, high + margin];
}

function priceTicks(low, high, height) {
  const least = Math.max(((high - low) * PRICE_LABEL_MIN_PX) / height, high < 1 ? 1e-6 : 0.01);
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((it) => it >= least * 0.999);
  const digits = Math.max(2, Math.ceil(-Math.log10(step) - 1e-9));
  return multiples(step, low, high).map((at) => ({ at, text: at.toFixed(digits) }));
}

function timeTicks(startS, durationS, width) {
  const step = SPANS_S.find((span) => (span / durationS) * width >= TIME_LABEL_MIN_PX) ?? SPANS_S.at(-1);
  const text = (at) => time(at * 1000, step < 60 ? "second" : "minute");
  return multiples(step, startS, startS + durationS).map((at) => ({ at, text: text(at) }));
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

function readOut({ start, open, high, low, close, volume }) {
  return `${time(start * 1000)}  O ${open}  H ${high}  L ${low}  C ${close}  V ${count(volume)}`;
}

function point(candle, isByKey = false) {
  byId("chart-note").setAttribute("aria-live", isByKey ? "polite" : "off");
  pointed = candle?.start;
  draw();
}

svg.addEventListener("pointermove", ({ clientX }) => {
  const distance = ({ x }) => Math.abs(x + svg.getBoundingClientRect().left - clientX);
  point(drawn.reduce((nearest, it) => (distance(it) < distance(nearest) ? it : nearest)));
});
svg.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  const at = drawn.findIndex(({ start }) => start === pointed);
  point(at < 0 ? drawn.at(-1) : (drawn[at + step] ?? drawn[at]), true);
  event.preventDefault();
});
for (const leaving of ["pointerleave", "blur"]) svg.addEventListener(leaving, () => point(null));
new ResizeObserver(() => latest && draw()).observe(byId("plot"));
