import type { Range } from '../index.js';
import { boundsOf, type Data, type EncodedRange, snapshotOf } from './encoded.js';
import { paced } from './pace.js';
import { type DataTable, SLICE, type Store } from './store.js';

/** A scan that goes on after a write must first sort that write into the memtable, so deletes are held back. */
const MAX_HELD_BYTES = 32 << 20;
/** About what a string or a buffer takes besides its bytes. */
const KEY_OVERHEAD = 48;

/** Deletes the keys that the range has at the call, or in its snapshot. */
export async function clear(store: Store, options: EncodedRange): Promise<void> {
  const { db, table } = store;
  const limit = options.limit < 0 ? undefined : options.limit;
  const range = { ...boundsOf(options), limit, snapshot: snapshotOf(options) };
  // For LevelDB the engine would delete each key itself, but in one batch, blocking.
  const span = db.format === 'rocksdb' && limit === undefined && !range.snapshot && spanOfMany(table, range);
  if (span) await table.batch().deleteRange(span.first, span.last).delete(span.last).commit();
  else await deleteEach(store, range);
  await paced(undefined);
}

/** The ends of a range, unless it has few keys: every range delete slows reads until it is compacted. */
function spanOfMany(table: DataTable, range: Range<Data>): { first: Data; last: Data } | undefined {
  const head = [...table.keys({ ...range, reverse: false, limit: SLICE })];
  if (head.length < SLICE) return undefined;
  const [last] = table.keys({ ...range, reverse: true, limit: 1 });
  return { first: head[0] as Data, last: last as Data };
}

async function deleteEach(store: Store, range: Range<Data>): Promise<void> {
  const held: Data[][] = [];
  let heldBytes = 0;
  const commitHeld = async (): Promise<void> => {
    for (const keys of held.splice(0)) {
      const batch = store.table.batch();
      for (const key of keys) batch.delete(key);
      await paced(await batch.commit());
    }
    heldBytes = 0;
  };
  for (const { keys, bytes } of slicesOf(store, range)) {
    held.push(keys);
    heldBytes += bytes;
    await (heldBytes < MAX_HELD_BYTES ? paced(undefined) : commitHeld());
  }
  await commitHeld();
}

/** The range's keys: as text, which is cheaper, up to the first that may not be UTF-8, and from there as bytes. */
function* slicesOf(store: Store, range: Range<Data>): Generator<{ keys: Data[]; bytes: number }> {
  const snapshot = range.snapshot ?? store.db.snapshot();
  let rows = store.tableFor({ keyEncoding: 'utf8' }).keys({ ...range, snapshot });
  let slice = { keys: [] as Data[], bytes: 0 };
  let last: Data | undefined;
  try {
    for (let left = range.limit ?? Number.POSITIVE_INFINITY; ; ) {
      const key = rows.next().value;
      if (key === undefined) break;
      if (typeof key === 'string' && key.includes('\ufffd')) {
        rows.return();
        const past = last === undefined ? {} : { [range.reverse ? 'lt' : 'gt']: last };
        rows = store.table.keys({ ...range, ...past, limit: left, snapshot });
        continue;
      }
      last = key;
      left--;
      slice.bytes += key.length + KEY_OVERHEAD;
      if (slice.keys.push(key) < SLICE && slice.bytes < MAX_HELD_BYTES) continue;
      yield slice;
      slice = { keys: [], bytes: 0 };
    }
    if (slice.keys.length > 0) yield slice;
  } finally {
    rows.return();
    if (!range.snapshot) snapshot.release();
  }
}
