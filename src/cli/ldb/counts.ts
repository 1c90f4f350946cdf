import { bytesOfText } from '../../format/byte-text.js';
import type { Output } from '../common/output.js';
import type { Arguments } from './arguments.js';
import { formatTime, type TimeWindow, timeWindow } from './write-times.js';

/** Returns the bytes before the first occurrence of any of `stops`. */
export function before(bytes: Buffer, stops: readonly number[]): Buffer {
  let end = 0;
  while (end < bytes.length && !stops.includes(bytes[end] as number)) end++;
  return bytes.subarray(0, end);
}

/** Implements `--count_delim`: it prints a line for each run of keys that have the same prefix up to a delimiter. */
export class GroupCounts {
  readonly #out: Output;
  readonly #stops: readonly number[];
  readonly #isJson: boolean;
  #group = { prefix: Buffer.alloc(0), count: 0, size: 0 };

  /**
   * Returns a counter if `--count_delim` was given. `stops` are further bytes that end a prefix, as the delimiter does.
   */
  static ifAsked(args: Arguments, out: Output, stops: readonly number[]): GroupCounts | undefined {
    if (!args.flags.has('count_delim')) return undefined;
    const delimiter = bytesOfText(args.text('count_delim') ?? '.')[0] as number;
    return new GroupCounts(out, [delimiter, ...stops], args.isSet('json'));
  }

  constructor(out: Output, stops: readonly number[], isJson: boolean) {
    this.#out = out;
    this.#stops = stops;
    this.#isJson = isJson;
  }

  add(key: Buffer, size: number): void {
    const prefix = before(key, this.#stops);
    if (!prefix.equals(this.#group.prefix)) {
      // As in ldb, keys with an empty prefix count with the group after them.
      if (this.#group.prefix.length > 0) this.finish();
      this.#group.prefix = Buffer.from(prefix);
    }
    this.#group.count++;
    this.#group.size += size;
  }

  /** Prints the current group and resets its counts. */
  finish(): void {
    const { prefix, count, size } = this.#group;
    if (!this.#isJson) this.#out.data(prefix).line(` => count:${count}\tsize:${size}`);
    else if (count > 0) this.#out.json(this.#group);
    this.#group = { prefix, count: 0, size: 0 };
  }
}

/** Implements `--bucket`: it counts the rows by their write time, in intervals of that many seconds. */
export class TimeBuckets {
  readonly #window: TimeWindow;
  readonly #seconds: number;
  readonly #counts = new Map<number, number>();

  static ifAsked(args: Arguments): TimeBuckets | undefined {
    const [window, seconds] = [timeWindow(args), args.integer('bucket') ?? 0];
    return window && seconds > 0 && seconds < window.end - window.start ? new TimeBuckets(window, seconds) : undefined;
  }

  constructor(window: TimeWindow, seconds: number) {
    this.#window = window;
    this.#seconds = seconds;
  }

  add(time: number): void {
    const start = time - ((time - this.#window.start) % this.#seconds);
    this.#counts.set(start, (this.#counts.get(start) ?? 0) + 1);
  }

  print(out: Output, isJson: boolean): void {
    for (let start = this.#window.start; start < this.#window.end; start += this.#seconds) {
      const [end, count] = [Math.min(start + this.#seconds, this.#window.end), this.#counts.get(start) ?? 0];
      if (isJson) out.json({ start, end, count });
      else out.line(`Keys in range ${formatTime(start)} to ${formatTime(end)} : ${count}`);
    }
  }
}
