import { codecs } from '../codecs/codecs.js';
import type { Engine } from '../engine/engine.js';
import { findFamily } from '../engine/family-changes.js';
import { Kind } from '../format/internal-key.js';
import { visibleLength } from '../read/reader.js';
import type { Store } from '../state/store.js';
import { checkChoice, checkRecord } from '../util/check.js';
import { invalidArgument, typeName } from '../util/errors.js';
import { NO_FAMILY } from '../wal/batch-format.js';
import type { BatchReader } from '../wal/batch-reader.js';
import { BatchBuilder } from '../write/batch-builder.js';

/** One write of an `Update`. Its `type` says which kind of write it is, and which other fields it has. */
export type UpdateWrite = {
  /** The name of the column family that was written to, or `undefined` if that family has been dropped since. */
  readonly family: string | undefined;
  /** The key that was written, as stored. For a range delete it is the start of the range. */
  readonly key: Buffer;
} & (
  | {
      /** The write sets the key's value, or adds a merge operand to it. */
      readonly type: 'put' | 'merge';
      /** The value or the operand, as stored. */
      readonly value: Buffer;
    }
  | {
      /** The write removes the key. */
      readonly type: 'delete';
    }
  | {
      /** The write removes the keys from `key` up to `end`. */
      readonly type: 'deleteRange';
      /** The key at which the range ends. This key itself is not removed. */
      readonly end: Buffer;
    }
);

/**
 * Writes that were committed as one: a batch, or several batches that were in flight together. An update is plain data,
 * so `structuredClone` and `v8.serialize` can carry it.
 */
export interface Update {
  /** The sequence number of the first write. Each later write has the next number. */
  readonly sequence: number;
  /** The sequence number of the last write. Pass it to `updatesSince` to go on after this update. */
  readonly lastSequence: number;
  /** The writes, in the order that they were applied. */
  readonly writes: readonly UpdateWrite[];
}

const KINDS = { put: Kind.Put, merge: Kind.Merge, delete: Kind.Delete, deleteRange: Kind.RangeDelete } as const;
const TYPES = Object.keys(KINDS) as (keyof typeof KINDS)[];

/**
 * Makes an update of a batch's writes from the sequence `first` on. Its keys and values are views of the batch's bytes.
 */
export function decodeUpdate(store: Store, batch: BatchReader, first: number): Update {
  const writes: UpdateWrite[] = [];
  for (let sequence = batch.sequence; batch.next(); sequence++) {
    if (sequence < first) continue;
    const { kind, key, value } = batch;
    const liveFamily = store.families.get(batch.family);
    const family = liveFamily?.name;
    if (kind === Kind.RangeDelete) writes.push({ type: 'deleteRange', family, key, end: value });
    else if (kind !== Kind.Put && kind !== Kind.Merge) writes.push({ type: 'delete', family, key });
    else {
      const visible = liveFamily ? value.subarray(0, visibleLength(liveFamily, value.length)) : value;
      writes.push({ type: kind === Kind.Put ? 'put' : 'merge', family, key, value: visible });
    }
  }
  return { sequence: first, lastSequence: batch.sequence + batch.count - 1, writes };
}

/**
 * Validates an update that a caller gave, and builds its write batch. Each write must take one sequence, as it did on
 * the leader. So a write that adds nothing here, such as one to a dropped family, is replaced by a delete in no family.
 */
export function batchOfUpdate({ store }: Engine, update: unknown): BatchBuilder {
  store.checkWritable();
  const { sequence, writes } = checkRecord('the update', update);
  if (!Array.isArray(writes)) throw invalidArgument(`the update's writes must be an array, not ${typeName(writes)}`);
  const builder = new BatchBuilder(store);
  const bytes = (data: unknown): Buffer => Buffer.from(codecs.bytes.encode(data as Uint8Array));
  for (const write of writes) {
    const { type, family: name, key, value, end } = checkRecord("an update's write", write);
    const kind = KINDS[checkChoice("a write's type", type, TYPES)];
    // Only a leader's update, which has a sequence, may lack a family because it was dropped. In any other that is a
    // mistake.
    if (sequence === undefined && !('family' in write))
      throw invalidArgument("a write must name its family, such as 'default'");
    const { count } = builder.batch;
    if (name !== undefined) {
      const family = findFamily(store, codecs.utf8.encode(name as string) as string);
      if (kind === Kind.RangeDelete) builder.deleteRange(family, bytes(key), bytes(end));
      else builder.add(family, kind, bytes(key), kind === Kind.Delete ? '' : bytes(value));
    }
    if (builder.batch.count === count && !store.version.isLevelDb) builder.batch.add(NO_FAMILY, Kind.Delete, '', '');
  }
  return builder;
}
