// What abstract-level hands to an implementation, once it has applied the user's encodings.

import { AbstractSnapshot } from 'abstract-level';
import type { Database, Range, ReadOptions, Snapshot, WriteOptions } from '../index.js';

export type Data = string | Uint8Array;

export interface EncodedOptions {
  /** The format in which keys are wanted: `utf8`, `buffer` or `view`. */
  readonly keyEncoding?: string;
  readonly valueEncoding?: string;
  readonly snapshot?: unknown;
  readonly sync?: unknown;
}

export interface EncodedRange extends EncodedOptions {
  readonly gt?: Data;
  readonly gte?: Data;
  readonly lt?: Data;
  readonly lte?: Data;
  readonly reverse: boolean;
  /** The maximum number of rows, or -1 for no limit. */
  readonly limit: number;
}

export type EncodedOperation =
  { readonly type: 'put'; readonly key: Data; readonly value: Data } | { readonly type: 'del'; readonly key: Data };

/** abstract-level's types declare no constructor for `AbstractSnapshot`. */
const SnapshotBase = AbstractSnapshot as new (options: object) => AbstractSnapshot;

export class LevelSnapshot extends SnapshotBase {
  readonly inner: Snapshot;

  constructor(db: Database, options: object) {
    super(options);
    this.inner = db.snapshot();
  }

  async _close(): Promise<void> {
    this.inner.release();
  }
}

export function snapshotOf({ snapshot }: EncodedOptions): Snapshot | undefined {
  if (snapshot === undefined || snapshot === null) return undefined;
  if (snapshot instanceof LevelSnapshot) return snapshot.inner;
  throw new TypeError("The option 'snapshot' must be one from db.snapshot()");
}

export function readOptions(options: EncodedOptions): ReadOptions | undefined {
  const snapshot = snapshotOf(options);
  return snapshot && { snapshot };
}

const SYNC = { sync: true };

export const writeOptions = (options: EncodedOptions): WriteOptions | undefined => (options.sync ? SYNC : undefined);

/** Copies a key that is needed after the call returns, by when the caller may have reused its buffer. */
export const copied = <Key extends Data | undefined>(key: Key): Key =>
  (key instanceof Uint8Array ? Buffer.from(key) : key) as Key;

/**
 * Converts Level's bounds to the engine's. In Level `gte` overrides `gt` and `lte` overrides `lt`, whereas the engine
 * would apply both.
 */
export function boundsOf({ gt, gte, lt, lte, reverse }: EncodedRange): Range<Data> {
  return {
    gt: gte === undefined ? copied(gt) : undefined,
    gte: copied(gte),
    lt: lte === undefined ? copied(lt) : undefined,
    lte: copied(lte),
    reverse,
  };
}
