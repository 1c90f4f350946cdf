// Finds the rows that differ between two checkpoints of one database, without scanning all of them.
//
// SSTs are immutable. So if a key occurs only in SSTs that both checkpoints have, and no range tombstone in another SST
// covers it, it has the same value in both, whatever was compacted in between. Every other key is a candidate, and its
// two values are compared. If an unshared SST holds few of the keys in its range, its keys are looked up one by one. If
// it holds many, as after a compaction, both checkpoints are scanned side by side over that range.

import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { type Database, type LiveFile, SstReader } from '../../index.js';
import { partitionPoint } from '../util/search.js';

/** Reading a key from an SST and looking it up in both checkpoints costs about as much as scanning this many rows. */
const ROWS_PER_LOOKUP = 8;
/** The number of rows to process before yielding to the event loop. */
const ROWS_PER_YIELD = 2048;

export interface ChangedRow {
  readonly key: Buffer;
  readonly before: Buffer | undefined;
  readonly after: Buffer | undefined;
}

interface Span {
  readonly gte: Buffer;
  readonly lt: Buffer;
}

/** Returns the rows under `prefix` that differ between the checkpoints, in no order. `prefix` must end with a slash. */
export async function changedRows(from: Database, to: Database, family: string, prefix: string): Promise<ChangedRow[]> {
  const whole = { gte: Buffer.from(prefix), lt: Buffer.from(`${prefix.slice(0, -1)}0`) };
  const { spans, keys } = await findCandidates(from, to, family, whole);
  const [older, newer] = [from.columnFamily(family), to.columnFamily(family)];
  const changes: ChangedRow[] = [];
  let steps = 0;
  const compare = (key: Buffer, before: Buffer | undefined, after: Buffer | undefined): void => {
    if (before && after ? before.equals(after) : before === after) return;
    // Copy the buffers, because each is a view that would keep a much larger buffer alive.
    changes.push({ key: Buffer.from(key), before: before && Buffer.from(before), after: after && Buffer.from(after) });
  };

  for (const span of spans) {
    using olderRows = older.entries(span);
    using newerRows = newer.entries(span);
    let [left, right] = [olderRows.next().value, newerRows.next().value];
    while (left || right) {
      const order = left && right ? left[0].compare(right[0]) : left ? -1 : 1;
      const before = order <= 0 ? left : undefined;
      const after = order >= 0 ? right : undefined;
      compare((before ?? after)?.[0] as Buffer, before?.[1], after?.[1]);
      if (before) left = olderRows.next().value;
      if (after) right = newerRows.next().value;
      if (++steps % ROWS_PER_YIELD === 0) await setImmediate();
    }
  }
  for (const text of keys) {
    const key = Buffer.from(text, 'latin1');
    if (!contains(spans, key)) compare(key, older.get(key), newer.get(key));
    if (++steps % ROWS_PER_YIELD === 0) await setImmediate();
  }
  return changes;
}

/** Returns the key ranges to scan and the single keys to look up. Together they cover every row that may differ. */
async function findCandidates(from: Database, to: Database, family: string, whole: Span) {
  const spans: Span[] = [];
  const keys = new Set<string>();
  // A checkpoint that RocksDB made can have rows that are only in its WAL. No SST reveals those, so scan everything.
  if ([from, to].some((db) => db.stats().columnFamilies[family]?.memtableBytes)) return { spans: [whole], keys };
  for (const [db, file] of [...filesOnlyIn(from, to, family), ...filesOnlyIn(to, from, family)]) {
    const span = overlap(whole, { gte: file.smallestKey, lt: Buffer.concat([file.largestKey, Buffer.of(0)]) });
    if (!span) continue;
    const rows = db.columnFamily(family).approximateCount(span);
    if (file.entries === undefined || file.entries * ROWS_PER_LOOKUP > rows) {
      spans.push(span);
      continue;
    }
    using reader = new SstReader(path.join(db.path, file.name));
    let count = 0;
    for (const { key } of reader.entries({ start: span.gte, end: span.lt })) {
      keys.add(key.toString('latin1'));
      if (++count % ROWS_PER_YIELD === 0) await setImmediate();
    }
    for (const { start, end } of reader.rangeTombstones()) {
      const deleted = overlap(whole, { gte: start, lt: end });
      if (deleted) spans.push(deleted);
    }
  }
  return { spans: joined(spans), keys };
}

function filesOnlyIn(db: Database, other: Database, family: string): [Database, LiveFile][] {
  const filesOf = (owner: Database) => owner.liveFiles().filter((file) => file.family === family);
  // A file number can be reused after a restore, so the name alone does not identify an SST.
  const identity = (file: LiveFile) => `${file.name} ${file.size} ${file.smallestSequence} ${file.largestSequence}`;
  const shared = new Set(filesOf(other).map(identity));
  return filesOf(db).flatMap((file) => (shared.has(identity(file)) ? [] : [[db, file]]));
}

/** Returns whether a key lies in any of the spans, which must be sorted and must not overlap. */
function contains(spans: readonly Span[], key: Buffer): boolean {
  const span = spans[partitionPoint(spans, ({ lt }) => lt.compare(key) <= 0)];
  return span !== undefined && span.gte.compare(key) <= 0;
}

function overlap(a: Span, b: Span): Span | undefined {
  const gte = a.gte.compare(b.gte) > 0 ? a.gte : b.gte;
  const lt = a.lt.compare(b.lt) < 0 ? a.lt : b.lt;
  return gte.compare(lt) < 0 ? { gte, lt } : undefined;
}

/** Merges spans into sorted spans that cover the same keys and do not overlap. */
function joined(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.gte.compare(b.gte))) {
    const last = result.at(-1);
    if (!last || last.lt.compare(span.gte) < 0) result.push(span);
    else if (last.lt.compare(span.lt) < 0) result[result.length - 1] = { gte: last.gte, lt: span.lt };
  }
  return result;
}
