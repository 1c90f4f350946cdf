import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { contains, type KeyRange } from '../read/key-range.js';
import { visibleLength } from '../read/reader.js';
import type { Family } from '../state/family.js';
import { storedValue } from '../write/stored-value.js';
import type { TransactionHost } from './host.js';
import type { ReadSet } from './write-history.js';

/** What a transaction has done to one key. */
export interface OwnWrite {
  readonly key: Buffer;
  /** What the operands apply to: null for nothing, and undefined for what the database has. */
  readonly base: Buffer | null | undefined;
  readonly operands: Buffer[];
}

/** One family as a transaction sees it: its own writes over a fixed view, and a record of what it read there. */
export class FamilyOverlay {
  readonly host: TransactionHost;
  readonly family: Family;
  readonly sequence: number;
  readonly #own = new Map<string, OwnWrite>();
  #deleted: readonly KeyRange[] = [];
  readonly #keysRead = new Map<string, Buffer>();
  /** Each gives the part of its range that a scan has covered so far. */
  readonly #scans: (() => KeyRange | undefined)[] = [];

  constructor(host: TransactionHost, family: Family, sequence: number) {
    this.host = host;
    this.family = family;
    this.sequence = sequence;
  }

  /** The ranges that it has deleted so far. */
  get deleted(): readonly KeyRange[] {
    return this.#deleted;
  }

  get readSet(): ReadSet {
    const { id, settings } = this.family;
    return {
      family: id,
      order: settings.order,
      keys: this.#keysRead,
      ranges: this.#scans.flatMap((covered) => covered() ?? []),
    };
  }

  /** The buffers become the workspace's. */
  write(kind: number, key: Buffer, value: Buffer): void {
    const name = key.toString('latin1');
    const before = this.#own.get(name);
    if (kind !== Kind.Merge) this.#own.set(name, { key, base: kind === Kind.Put ? value : null, operands: [] });
    else if (before) before.operands.push(value);
    else this.#own.set(name, { key, base: this.#isDeleted(key) ? null : undefined, operands: [value] });
  }

  deleteRange(range: KeyRange): void {
    for (const [name, { key }] of this.#own)
      if (contains(this.family.settings.order, range, key)) this.#own.delete(name);
    this.#deleted = [...this.#deleted, range];
  }

  get(key: Buffer): Buffer | undefined {
    const { host, family } = this;
    const name = key.toString('latin1');
    const own = this.#own.get(name);
    if (own ? own.base !== undefined : this.#isDeleted(key)) return own && this.resultOf(own, undefined);
    this.#keysRead.set(name, key);
    const stored = host.reader.get(family, host.store.viewAt(family, this.sequence), this.sequence, key, 'bytes') as
      | Buffer
      | undefined;
    return own ? this.resultOf(own, stored) : stored;
  }

  /** Its writes in a range as they are now, in the family's order. */
  writesIn(range: KeyRange): OwnWrite[] {
    const { order } = this.family.settings;
    return [...this.#own.values()]
      .filter(({ key }) => contains(order, range, key))
      .map((own) => ({ ...own, operands: [...own.operands] }))
      .sort((a, b) => compareKeys(order, a.key, b.key));
  }

  noteScan(covered: () => KeyRange | undefined): void {
    this.#scans.push(covered);
  }

  /** The value that a write leaves, given what the database has. */
  resultOf({ key, base, operands }: OwnWrite, stored: Buffer | undefined): Buffer | undefined {
    const { host, family } = this;
    const start = base === undefined ? stored : (base ?? undefined);
    if (operands.length === 0) return start && Buffer.from(start);
    const asStored = (value: Buffer): Buffer => storedValue(host.store, family, Kind.Put, value) as Buffer;
    const merged = family.rules.merge(key, start && asStored(start), operands.map(asStored));
    return merged.subarray(0, visibleLength(family, merged.length));
  }

  #isDeleted(key: Buffer): boolean {
    return this.#deleted.some((range) => contains(this.family.settings.order, range, key));
  }
}
