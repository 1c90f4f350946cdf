// What abstract-level hands to an implementation, once it has applied the user's encodings.

import { AbstractSnapshot } from 'abstract-level';
import type { Database, Range, ReadOptions, Snapshot, WriteOptions } from '../index.js';

export type Data = string | Uint8Array;

export interface EncodedOptions {
  /** `utf8`, `buffer` or `view`. */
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
  /** -1 for none. */
  readonly limit: number;
}

export type EncodedOperation =
  { readonly type: 'put'; readonly key: Data; readonly value: Data } | { readonly type: 'del'; readonly key: Data };

/** The package declares no constructor for it. */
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

/** For a key that is used after the call, when the caller may have changed its buffer. */
export const held = <Key extends Data | undefined>(key: Key): Key =>
  (key instanceof Uint8Array ? Buffer.from(key) : key) as Key;

/** In Level `gte` overrides `gt`, and `lte` overrides `lt`. The engine would apply both. */
export function boundsOf({ gt, gte, lt, lte, reverse }: EncodedRange): Range<Data> {
  return {
    gt: gte === undefined ? held(gt) : undefined,
    gte: held(gte),
    lt: lte === undefined ? held(lt) : undefined,
    lte: held(lte),
    reverse,
  };
}
