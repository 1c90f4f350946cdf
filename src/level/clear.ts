// Level's `clear`. A large range becomes one range delete where that is possible. Otherwise its keys are scanned and
// deleted in slices, between which the event loop can run.

import type { Range } from '../index.js';
import { boundsOf, type Data, type EncodedRange, snapshotOf } from './encoded.js';
import { paced } from './pace.js';
import { type DataTable, SLICE, type Store } from './store.js';

const MAX_SLICE_BYTES = 1 << 20;
const SLICES_BEFORE_FLUSH = 32;

/** Deletes the keys that are in the range at the time of the call, or in the snapshot that the options name. */
export async function clear(store: Store, options: EncodedRange): Promise<void> {
  const { db, table } = store;
  const limit = options.limit < 0 ? undefined : options.limit;
  const range = { ...boundsOf(options), limit, snapshot: snapshotOf(options) };
  // LevelDB's format has no range deletes. The engine would delete each key itself, but in one blocking batch.
  const span = db.format === 'rocksdb' && limit === undefined && !range.snapshot && spanOfMany(table, range);
  if (span) await table.batch().deleteRange(span.first, span.last).delete(span.last).commit();
  else await deleteEach(store, range);
  await paced(undefined);
}

/**
 * Returns the first and last key of a range, or undefined if it holds fewer than `SLICE` keys. So few keys are better
 * deleted one by one, since every range delete slows reads until it is compacted.
 */
function spanOfMany(table: DataTable, range: Range<Data>): { first: Data; last: Data } | undefined {
  const head = [...table.keys({ ...range, reverse: false, limit: SLICE })];
  if (head.length < SLICE) return undefined;
  const [last] = table.keys({ ...range, reverse: true, limit: 1 });
  return { first: head[0] as Data, last: last as Data };
}

async function deleteEach(store: Store, range: Range<Data>): Promise<void> {
  let slices = 0;
  for (const keys of slicesOf(store, range)) {
    const batch = store.table.batch();
    for (const key of keys) batch.delete(key);
    await paced(await batch.commit());
    // The scan holds the memtable that was active when it began, and pays to sort each new write into that memtable.
    // After a flush the deletes go to a new one. The flush's error can be ignored here: a failed flush stops writes, so
    // the next write reports it.
    if (++slices === SLICES_BEFORE_FLUSH) store.table.flush().catch(() => undefined);
  }
}

/**
 * Yields the range's keys in slices. Keys are read as text, which is cheaper, until one may not be valid UTF-8. The
 * scan then restarts at that key and reads bytes.
 */
function* slicesOf(store: Store, range: Range<Data>): Generator<Data[]> {
  const snapshot = range.snapshot ?? store.db.snapshot();
  let rows = store.tableFor({ keyEncoding: 'utf8' }).keys({ ...range, snapshot });
  let slice: Data[] = [];
  let bytes = 0;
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
      bytes += key.length;
      if (slice.push(key) < SLICE && bytes < MAX_SLICE_BYTES) continue;
      yield slice;
      slice = [];
      bytes = 0;
    }
    if (slice.length > 0) yield slice;
  } finally {
    rows.return();
    if (!range.snapshot) snapshot.release();
  }
}
