import type { KeyRange } from '../read/key-range.js';
import { type RowSource, Scan } from '../read/scan.js';
import type { ScanPin } from '../state/scan-pins.js';
import type { FamilyOverlay, OwnWrite, OwnWrites } from './family-overlay.js';
import { boundAt, type Span, spanOfKey, spanOfRange } from './span.js';
import type { Entry } from './span-map.js';

/**
 * Merges a transaction's own writes, as they were when the scan began, with a scan of its snapshot. RocksDB calls this
 * a BaseDeltaIterator. Only the part of the range that the scan has reached counts as read.
 */
export class OverlayScan implements RowSource {
  key: Buffer = Buffer.alloc(0);
  value: Buffer = this.key;
  readonly #overlay: FamilyOverlay;
  readonly #span: Span;
  readonly #reverse: boolean;
  /** Whether keys come in rising bytewise order, which depends on both the direction and the family's order. */
  readonly #rises: boolean;
  /** The part of the range that the scan has passed. The overlay's read set holds this object. */
  readonly #covered: { start: string; end: string };
  #writes: OwnWrites;
  /** The next of the transaction's writes in the range, or undefined if there are no more. */
  #own: Entry<OwnWrite | null> | undefined;
  readonly #stored: Scan;
  /** The key of the snapshot's next row. It is undefined until that row is read, and null if there are no more. */
  #storedKey: string | null | undefined;
  #left: number;

  constructor(overlay: FamilyOverlay, range: KeyRange, reverse: boolean, limit: number) {
    const { host, family, snapshot } = overlay;
    this.#overlay = overlay;
    this.#span = spanOfRange(family.settings.order, range);
    this.#reverse = reverse;
    this.#rises = (family.settings.order === 1) !== reverse;
    this.#left = limit;
    const origin = this.#rises ? this.#span.start : this.#span.end;
    this.#covered = { start: origin, end: origin };
    overlay.readSet.spans.push(this.#covered);
    this.#writes = overlay.writes();
    this.#own = this.#ownFrom(origin);
    this.#stored = new Scan(
      host.reader,
      family,
      snapshot.sequence,
      range,
      { keysAsText: false, values: 'bytes' },
      snapshot,
    );
    this.#stored.start(undefined, reverse, Number.POSITIVE_INFINITY);
  }

  get pin(): ScanPin {
    return this.#stored.pin;
  }

  next(): boolean {
    if (this.#left === 0) return false;
    this.#skipDeletes();
    const storedKey = this.#peekStored();
    const own = this.#nextIfOwn();
    const key = own?.start ?? storedKey;
    if (key === null) {
      this.#coverUpTo(this.#farEnd(this.#span));
      return false;
    }
    this.#coverUpTo(this.#farEnd(spanOfKey(key)));
    const stored = key === storedKey ? (this.#stored.value as Buffer) : undefined;
    if (stored) this.#storedKey = undefined;
    if (own) this.#own = this.#ownFrom(this.#farEnd(own));
    this.key = Buffer.from(key, 'latin1');
    this.value = own?.value ? this.#overlay.resultOf(this.key, own.value, stored) : (stored as Buffer);
    this.#left--;
    return true;
  }

  close(): void {
    this.#stored.close();
  }

  /** Passes the transaction's deletes that come before the next row, and the snapshot's rows that they hide. */
  #skipDeletes(): void {
    const first = this.#nextIfOwn();
    if (first?.value !== null) return;
    let last = first;
    for (let own: typeof first | undefined = first; own?.value === null; own = this.#nextIfOwn()) {
      this.#skipStoredIn(own);
      this.#own = this.#ownFrom(this.#farEnd(own));
      last = own;
    }
    if (last === first) return;
    // A transaction that keeps deleting the first row of a range would otherwise pass all its deletes in every scan.
    const run = this.#rises ? { start: first.start, end: last.end } : { start: last.start, end: first.end };
    this.#writes = this.#overlay.joinDeletes(this.#writes, run);
  }

  /** Moves the snapshot's scan past a deleted span. It steps over one row, and seeks if there are more. */
  #skipStoredIn(deleted: Span): void {
    const isHidden = (key: string | null): boolean => key !== null && deleted.start <= key && key < deleted.end;
    if (!isHidden(this.#peekStored())) return;
    this.#storedKey = undefined;
    if (!isHidden(this.#peekStored())) return;
    const past = this.#farEnd(deleted);
    const hasMore = this.#isBeforeEnd(past);
    const { order } = this.#overlay.family.settings;
    if (hasMore) this.#stored.start(boundAt(order, past), this.#reverse, Number.POSITIVE_INFINITY);
    this.#storedKey = hasMore ? undefined : null;
  }

  /** Returns the transaction's next write, unless a row of the snapshot comes before it. */
  #nextIfOwn(): Entry<OwnWrite | null> | undefined {
    const own = this.#own;
    const key = this.#peekStored();
    return own && (key === null || (this.#rises ? own.start <= key : key < own.end)) ? own : undefined;
  }

  #peekStored(): string | null {
    const stored = this.#stored;
    if (this.#storedKey === undefined) this.#storedKey = stored.next() ? stored.key.toString('latin1') : null;
    return this.#storedKey;
  }

  #ownFrom(position: string): Entry<OwnWrite | null> | undefined {
    const own = this.#rises ? this.#writes.firstAbove(position) : this.#writes.lastBelow(position);
    return own && this.#isBeforeEnd(this.#rises ? own.start : own.end) ? own : undefined;
  }

  #isBeforeEnd(position: string): boolean {
    return this.#rises ? position < this.#span.end : position > this.#span.start;
  }

  /** Returns the position at which the scan leaves a span. */
  #farEnd({ start, end }: Span): string {
    return this.#rises ? end : start;
  }

  #coverUpTo(position: string): void {
    if (this.#rises) this.#covered.end = position;
    else this.#covered.start = position;
  }
}
