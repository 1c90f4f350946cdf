import { escapeText } from './escape.js';
import type { Sink } from './streams.js';

const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[K';

/**
 * A line on the terminal that shows the progress of long work. Nothing is shown if the work is short or the sink is not
 * a terminal. `update` draws the line, rather than a timer, because most of the work never yields to the event loop.
 */
export class ProgressLine {
  readonly #sink: Sink;
  #nextDraw = Date.now() + QUIET_START_MS;
  #shown = false;

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  /** Shows `label: 42%`, or `label: 1234` when there is no total. */
  update(label: string, done: number, total?: number): void {
    if (!this.#sink.isTerminal || Date.now() < this.#nextDraw) return;
    this.#nextDraw = Date.now() + REDRAW_MS;
    this.#shown = true;
    const amount = total ? `${Math.min(100, Math.floor((100 * done) / total))}%` : done;
    this.#sink.write(Buffer.from(`${CLEAR_LINE}${escapeText(label)}: ${amount}`));
  }

  /** Erases the line, and delays the next draw so that the line stays away while other output keeps coming. */
  clear(): void {
    this.#nextDraw = Date.now() + QUIET_START_MS;
    if (this.#shown) this.#sink.write(Buffer.from(CLEAR_LINE));
    this.#shown = false;
  }
}
