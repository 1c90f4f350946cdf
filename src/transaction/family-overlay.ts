import { Kind } from '../format/internal-key.js';
import type { KeyRange } from '../read/key-range.js';
import { visibleLength } from '../read/reader.js';
import type { Family } from '../state/family.js';
import type { Snapshot } from '../state/snapshots.js';
import { storedValue } from '../write/stored-value.js';
import type { TransactionHost } from './host.js';
import { type Span, spanOfKey, spanOfRange } from './span.js';
import { SpanMap } from './span-map.js';
import type { ReadSet } from './write-history.js';

/** A transaction's put or merge. A later write to the key is another object, so a scan that holds this is unaffected. */
export interface OwnWrite {
  /** The put's value, or the merge's operand. A merge that has been read holds its result here, and acts as a put. */
  bytes: Buffer;
  isOperand: boolean;
  /** The transaction's earlier put or merge, to which the operand applies. */
  previous: OwnWrite | undefined;
  /** Whether the result depends on the snapshot's value, because the transaction has only merged into the key. */
  readonly readsStored: boolean;
}

/** A transaction's writes in key order. A span with null was deleted, and any other span is a single key. */
export type OwnWrites = SpanMap<OwnWrite | null>;

/**
 * One family as a transaction sees it: the transaction's own writes over its snapshot, much like RocksDB's
 * WriteBatchWithIndex. It also records what was read from the snapshot, for the conflict check.
 */
export class FamilyOverlay {
  readonly host: TransactionHost;
  readonly family: Family;
  readonly snapshot: Snapshot;
  readonly readSet: ReadSet;
  #ordered: OwnWrites = new SpanMap();
  /** The writes that are newer than `#ordered`. Only a scan or a range delete needs them sorted into it. */
  readonly #unordered = new Map<string, OwnWrite | null>();

  constructor(host: TransactionHost, family: Family, snapshot: Snapshot) {
    this.host = host;
    this.family = family;
    this.snapshot = snapshot;
    this.readSet = { family: family.id, keys: new Set(), spans: [] };
  }

  /** Records a put, a merge or a delete. The overlay keeps the value, so the caller must not change it. */
  write(kind: number, key: Buffer, bytes: Buffer): void {
    const name = key.toString('latin1');
    const isOperand = kind === Kind.Merge;
    const before = isOperand ? this.#lastWrite(name) : null;
    const readsStored = dependsOnStored(before);
    const own = kind === Kind.Delete ? null : { bytes, isOperand, previous: before ?? undefined, readsStored };
    this.#unordered.set(name, own);
  }

  deleteRange(range: KeyRange): void {
    this.#ordered = this.writes().with(spanOfRange(this.family.settings.order, range), null);
  }

  /** Returns a key's value. The key counts as read only if the snapshot had to be consulted. */
  get(key: Buffer): Buffer | undefined {
    const { host, family, snapshot } = this;
    const { sequence } = snapshot;
    const name = key.toString('latin1');
    const own = this.#lastWrite(name);
    if (!dependsOnStored(own)) return own ? this.resultOf(key, own, undefined) : undefined;
    this.readSet.keys.add(name);
    const view = host.store.viewAt(family, sequence, snapshot);
    const stored = host.reader.get(family, view, sequence, key, 'bytes') as Buffer | undefined;
    return own ? this.resultOf(key, own, stored) : stored;
  }

  /** Returns the transaction's writes so far. Later writes do not change the result. */
  writes(): OwnWrites {
    for (const [name, own] of this.#unordered) this.#ordered = this.#ordered.with(spanOfKey(name), own);
    this.#unordered.clear();
    return this.#ordered;
  }

  /**
   * Replaces a run of deletes by one range delete, so that later scans pass it in one step. A scan of the writes `seen`
   * must have found no row in the span, and must count it as read. This does nothing if there are newer writes, since
   * one may lie in the span. It returns the writes with which that scan carries on.
   */
  joinDeletes(seen: OwnWrites, span: Span): OwnWrites {
    if (seen !== this.#ordered) return seen;
    // The unordered writes may be newer too, but they take precedence over whatever is in `#ordered`.
    this.#ordered = seen.with(span, null);
    return this.#ordered;
  }

  /** Returns a copy of the value that a write leaves for its key, given the value that the snapshot has (`stored`). */
  resultOf(key: Buffer, own: OwnWrite, stored: Buffer | undefined): Buffer {
    if (own.isOperand) {
      own.bytes = this.#merge(key, own, stored);
      own.isOperand = false;
      own.previous = undefined;
    }
    return Buffer.from(own.bytes);
  }

  #merge(key: Buffer, last: OwnWrite, stored: Buffer | undefined): Buffer {
    const { host, family } = this;
    const asStored = (value: Buffer): Buffer => storedValue(host.store, family, Kind.Put, value) as Buffer;
    const operands: Buffer[] = [];
    let own: OwnWrite | undefined = last;
    for (; own?.isOperand; own = own.previous) operands.push(asStored(own.bytes));
    const base = own?.bytes ?? (last.readsStored ? stored : undefined);
    const merged = family.rules.merge(key, base && asStored(base), operands.reverse());
    return merged.subarray(0, visibleLength(family, merged.length));
  }

  /** Returns the transaction's last write to a key. It is null for a delete, and undefined if there is none. */
  #lastWrite(name: string): OwnWrite | null | undefined {
    const own = this.#unordered.get(name);
    return own === undefined ? this.#ordered.get(name) : own;
  }
}

function dependsOnStored(own: OwnWrite | null | undefined): boolean {
  return own === undefined || own?.readsStored === true;
}
