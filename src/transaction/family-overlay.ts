import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { contains, type KeyRange } from '../read/key-range.js';
import { visibleLength } from '../read/reader.js';
import type { Family } from '../state/family.js';
import { storedValue } from '../write/stored-value.js';
import type { TransactionHost } from './host.js';
import type { ReadSet } from './write-history.js';

/** The net effect of a transaction's writes to one key. */
export interface OwnWrite {
  readonly key: Buffer;
  /** The value that the operands apply to. It is null after a delete, and undefined if the database's value applies. */
  readonly base: Buffer | null | undefined;
  readonly operands: Buffer[];
}

/**
 * One family as a transaction sees it: the transaction's own writes over its snapshot, much like RocksDB's
 * WriteBatchWithIndex. It also records what was read from the snapshot, for the conflict check. Its maps are keyed by a
 * key's bytes as latin1.
 */
export class FamilyOverlay {
  readonly host: TransactionHost;
  readonly family: Family;
  readonly sequence: number;
  readonly #own = new Map<string, OwnWrite>();
  #deleted: readonly KeyRange[] = [];
  readonly #keysRead = new Map<string, Buffer>();
  /** One function for each scan, which returns the part of its range that the scan has covered so far. */
  readonly #scans: (() => KeyRange | undefined)[] = [];

  constructor(host: TransactionHost, family: Family, sequence: number) {
    this.host = host;
    this.family = family;
    this.sequence = sequence;
  }

  /**
   * The ranges that the transaction has deleted so far. The array is replaced and never changed, so a scan may keep it.
   */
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

  /** Records a put, a merge or a delete. The overlay keeps both buffers, so the caller must not change them. */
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

  /** Returns a key's value. The key counts as read only if the snapshot had to be consulted. */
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

  /**
   * Returns a copy of the transaction's writes in a range, in the family's order. Later writes do not change the copy.
   */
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

  /**
   * Returns the value that the transaction's writes leave for a key, given the value that the snapshot has (`stored`).
   */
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
