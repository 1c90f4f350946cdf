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

/** One write of an update. */
export type UpdateWrite = {
  /** Undefined if the family has been dropped since. */
  readonly family: string | undefined;
  readonly key: Buffer;
} & (
  | { readonly type: 'put' | 'merge'; readonly value: Buffer }
  | { readonly type: 'delete' }
  | { readonly type: 'deleteRange'; readonly end: Buffer }
);

/** Writes that were committed as one: a batch, or several that were in flight together. It is plain data. */
export interface Update {
  /** Of the first write. Each later one has the next. */
  readonly sequence: number;
  readonly lastSequence: number;
  readonly writes: readonly UpdateWrite[];
}

const KINDS = { put: Kind.Put, merge: Kind.Merge, delete: Kind.Delete, deleteRange: Kind.RangeDelete } as const;
const TYPES = Object.keys(KINDS) as (keyof typeof KINDS)[];

/** The writes of a batch from the sequence `first` on. They are views of its bytes. */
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

/** Checks an update that a caller gives. Each of its writes takes one sequence, as it did where it came from. */
export function batchOfUpdate({ store }: Engine, update: unknown): BatchBuilder {
  store.checkWritable();
  const { sequence, writes } = checkRecord('the update', update);
  if (!Array.isArray(writes)) throw invalidArgument(`the update's writes must be an array, not ${typeName(writes)}`);
  const builder = new BatchBuilder(store);
  const bytes = (data: unknown): Buffer => Buffer.from(codecs.bytes.encode(data as Uint8Array));
  for (const write of writes) {
    const { type, family: name, key, value, end } = checkRecord("an update's write", write);
    const kind = KINDS[checkChoice("a write's type", type, TYPES)];
    // A leader's update has a sequence. In any other, a write without a family was not meant for a dropped one.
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
