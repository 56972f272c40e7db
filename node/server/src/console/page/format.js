// Numbers, times and names as people read them. Prices come as decimal strings, and are never rounded.

export const NONE = "–";

const whole = new Intl.NumberFormat("en-CA");
const inToronto = (options) =>
  new Intl.DateTimeFormat("en-CA", { timeZone: "America/Toronto", hourCycle: "h23", ...options });
const minutes = { hour: "2-digit", minute: "2-digit" };
const formats = {
  date: inToronto({ weekday: "short", year: "numeric", month: "short", day: "numeric" }),
  minute: inToronto(minutes),
  second: inToronto({ ...minutes, second: "2-digit" }),
  millisecond: inToronto({ ...minutes, second: "2-digit", fractionalSecondDigits: 3 }),
};

export const count = (number) => whole.format(number);
export const counted = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
export const time = (ms, to = "second") => formats[to].format(ms);
export const decimals = (...prices) => Math.max(2, ...prices.map((price) => price.split(".")[1]?.length ?? 0));
export const difference = (high, low) => (high - low).toFixed(decimals(high, low));
export const direction = (from, to) => ["down", "", "up"][Math.sign(to - from) + 1];

/** `pre_open` as "Pre-open". */
export function title(word) {
  const words = word.replace(/^(pre|post)_/, "$1-").replaceAll("_", " ").replace("vwap", "VWAP");
  return words[0].toUpperCase() + words.slice(1);
}

/** The day's move. It has a sign, so that its colour is never all that tells. */
export function change({ last, previous_close: close }) {
  const tone = direction(close, last);
  const sign = { up: "+", down: "−", "": "" }[tone];
  const size = Math.abs(last - close);
  const percent = `${sign}${((100 * size) / close).toFixed(2)}%`;
  return { tone, percent, amount: sign + size.toFixed(decimals(last, close)) };
}
