// Keeps a stream open to some node that can serve the market, and turns to another when it cannot.

/** A node sends five lines a second, even with nothing to say. */
const SILENCE_MAX_MS = 2500;
/** Long enough to sit out an election. */
const UNREADY_MAX_MS = 1500;
/** Taken once every node has been tried. */
const PAUSE_MS = 1000;

class Refusal extends Error {
  constructor(status, words) {
    super(words.trim());
    this.status = status;
  }
}

export class Connection {
  #listener;
  #origins = [location.origin];
  #origin = location.origin;
  #following = new AbortController();

  /** `listener` has `view(parts)`, `trouble(words)` and `needsToken()`. */
  constructor(listener) {
    this.#listener = listener;
  }

  /** Follows `query` in place of whatever it was following. */
  async follow(query, token) {
    this.stop();
    const { signal } = (this.#following = new AbortController());
    for (let tries = 1; !signal.aborted; tries++) {
      const began = performance.now();
      const failure = await this.#read(query, token, signal).catch((error) => error);
      if (signal.aborted) return;
      if (failure?.status === 401) return this.#listener.needsToken();
      this.#listener.trouble(failure instanceof Refusal ? `A node says: ${failure.message}.` : "");
      this.#origin = this.#origins[(this.#origins.indexOf(this.#origin) + 1) % this.#origins.length];
      if (performance.now() - began > 2 * SILENCE_MAX_MS) tries = 0;
      else if (tries % this.#origins.length === 0) await new Promise((go) => setTimeout(go, PAUSE_MS));
    }
  }

  stop() {
    this.#following.abort();
  }

  /** Reads from one node for as long as it is of use. */
  async #read(query, token, stopped) {
    const attempt = new AbortController();
    const giveUp = () => attempt.abort();
    stopped.addEventListener("abort", giveUp, { signal: attempt.signal });
    let watchdog = setTimeout(giveUp, SILENCE_MAX_MS);
    try {
      const response = await fetch(`${this.#origin}/stream?${new URLSearchParams(query)}`, {
        headers: token ? { authorization: `Bearer ${token}` } : {},
        credentials: "omit",
        redirect: "error",
        signal: attempt.signal,
      });
      if (!response.ok) throw new Refusal(response.status, await response.text());
      const parts = {};
      let readyAt = performance.now();
      for await (const line of lines(response.body)) {
        if (stopped.aborted) return;
        clearTimeout(watchdog);
        watchdog = setTimeout(giveUp, SILENCE_MAX_MS);
        Object.assign(parts, JSON.parse(line));
        this.#learn(parts.cluster.members);
        this.#listener.view(parts);
        if (parts.cluster.ready) readyAt = performance.now();
        else if (performance.now() - readyAt > UNREADY_MAX_MS) return;
      }
    } finally {
      clearTimeout(watchdog);
      giveUp();
    }
  }

  /** Other nodes are reached as this page was, so a token never leaves TLS. */
  #learn(members) {
    if (members.length === 0) return;
    const origins = members.map(({ address }) => `${location.protocol}//${address}`);
    this.#origins = [...new Set([location.origin, ...origins])];
  }
}

async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    const finished = (unfinished + chunk.value).split("\n");
    unfinished = finished.pop();
    yield* finished;
  }
}
