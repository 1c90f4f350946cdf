// An index of the snapshots' chains. A row of `snapshotInfoTable` is keyed by name and links only backwards, by id, so
// without the index every question about a chain would read all of it. It is an aggregate: see namespace/aggregates.ts.

import { ShaleError } from '../../index.js';
import { bucketKey } from '../namespace/buckets.js';
import type { RowChanges } from '../namespace/rows.js';
import { quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { bucketOf, idOf, isDeleted, uuidText } from './snapshot-rows.js';

export type Link = 'pathPreviousSnapshotID' | 'globalPreviousSnapshotID';

/** The order of the snapshots of one bucket, or of all. Snapshots are given by id, and undefined stands for none. */
export class Chain {
  size = 0;
  readonly #description: string;
  readonly #previous = new Map<string, string | undefined>();
  /** The snapshot after each one. The oldest comes after undefined. */
  readonly #next = new Map<string | undefined, string>();
  /** A number for each snapshot up to `#last`, which rises along the chain. */
  readonly #ranks = new Map<string, number>();
  #ranksGiven = 0;
  #last: string | undefined;

  constructor(prefix: string, link: Link) {
    this.#description = `the snapshots under ${quote(prefix)} do not form one chain by ${link}`;
  }

  /** The newest snapshot. Like `compare`, it is valid only after `check`. */
  get last(): string | undefined {
    return this.#last;
  }

  before(id: string): string | undefined {
    return this.#previous.get(id);
  }

  after(id: string): string | undefined {
    return this.#next.get(id);
  }

  /** Returns a negative number if `a` is older than `b`, and a positive one if it is newer. */
  compare(a: string, b: string): number {
    return (this.#ranks.get(a) as number) - (this.#ranks.get(b) as number);
  }

  /** Throws `CORRUPTION` unless the links form a single chain. Normally it follows only those that are new. */
  check(): this {
    if (this.#rankNewSnapshots()) return this;
    this.#ranks.clear();
    this.#last = undefined;
    if (this.#rankNewSnapshots()) return this;
    throw new ShaleError('CORRUPTION', this.#description);
  }

  add(id: string, previous: string | undefined): void {
    this.size++;
    this.#previous.set(id, previous);
    this.#next.set(previous, id);
  }

  /** Removes a snapshot's link. It keeps its rank until `forget`, because its row may only have been rewritten. */
  remove(id: string): void {
    const previous = this.#previous.get(id);
    this.size--;
    this.#previous.delete(id);
    if (this.#next.get(previous) === id) this.#next.delete(previous);
    if (this.#last === id) this.#last = previous;
  }

  forget(id: string): void {
    this.#ranks.delete(id);
  }

  /** Follows the links from `#last` to the end, and returns whether every snapshot then has a rank. */
  #rankNewSnapshots(): boolean {
    if (this.#last !== undefined && !this.#previous.has(this.#last)) return false;
    let steps = 0;
    for (let id = this.#next.get(this.#last); id !== undefined; id = this.#next.get(id)) {
      if (++steps > this.size) return false;
      if (!this.#ranks.has(id)) this.#ranks.set(id, ++this.#ranksGiven);
      this.#last = id;
    }
    return this.#ranks.size === this.size;
  }
}

/** A bucket's chain, with the ids of those of its snapshots that concern the cleaner. */
export class BucketChain extends Chain {
  readonly within: InBucket;
  readonly deleted = new Set<string>();
  /** The active snapshots that wait for deep cleaning. */
  readonly uncleaned = new Set<string>();
  /** The cleaned snapshots that keep rows for a snapshot older than their previous one. */
  readonly keepingForOlder = new Set<string>();

  constructor(within: InBucket) {
    super(`/${within.volume}/${within.bucket}/`, 'pathPreviousSnapshotID');
    this.within = within;
  }

  setFor(info: SnapshotInfo): Set<string> | undefined {
    if (isDeleted(info)) return this.deleted;
    if (!info.deepClean) return this.uncleaned;
    return info.deepCleanedDeletedDir ? undefined : this.keepingForOlder;
  }
}

interface Member {
  readonly id: string;
  readonly chain: BucketChain;
  readonly set: Set<string> | undefined;
}

export class ChainIndex {
  static readonly table = 'snapshotInfoTable';
  readonly global = new Chain('/', 'globalPreviousSnapshotID');
  /** The chains of the buckets that have snapshots, by the bucket's row key. */
  readonly buckets = new Map<string, BucketChain>();
  /** The row key of each snapshot, by id. */
  readonly keys = new Map<string, string>();
  readonly #members = new Map<string, Member>();

  /** Returns a bucket's chain, which may be empty. Throws `CORRUPTION` if it is broken. */
  of(within: InBucket): BucketChain {
    return (this.buckets.get(`/${within.volume}/${within.bucket}`) ?? new BucketChain(within)).check();
  }

  /** All old rows are removed before any new one is added, because a rename moves a snapshot to another row. */
  update(changes: RowChanges<'snapshotInfoTable'>): void {
    const rows = [...changes];
    const removed = rows.flatMap(([key]) => this.#remove(key) ?? []);
    for (const [key, info] of rows) if (info) this.#add(key, info as SnapshotInfo);
    for (const { id, chain } of removed) {
      if (this.keys.has(id)) continue;
      this.global.forget(id);
      chain.forget(id);
      if (chain.size === 0) this.buckets.delete(`/${chain.within.volume}/${chain.within.bucket}`);
    }
  }

  #add(key: string, info: SnapshotInfo): void {
    const id = idOf(info);
    const chain = this.buckets.get(bucketKey(info)) ?? new BucketChain(bucketOf(info));
    this.buckets.set(bucketKey(info), chain);
    chain.add(id, info.pathPreviousSnapshotID && uuidText(info.pathPreviousSnapshotID));
    this.global.add(id, info.globalPreviousSnapshotID && uuidText(info.globalPreviousSnapshotID));
    this.keys.set(id, key);
    this.#members.set(key, { id, chain, set: chain.setFor(info)?.add(id) });
  }

  #remove(key: string): Member | undefined {
    const member = this.#members.get(key);
    if (!member) return undefined;
    member.chain.remove(member.id);
    member.set?.delete(member.id);
    this.global.remove(member.id);
    this.keys.delete(member.id);
    this.#members.delete(key);
    return member;
  }
}
