// The rows that differ between two checkpoints of one database.
//
// A table file never changes. So a key that is only in files which both checkpoints have, and under no range delete of
// another file, has the same value in both, whatever was compacted meanwhile. Every other key is a candidate, and is
// compared. The keys of a sparse file are looked up one by one; where a file is dense, as after a compaction, both
// checkpoints are scanned side by side over its range.
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { type Database, type LiveFile, SstReader } from '../../index.js';

/** Reading a key from a file and looking it up costs about as much as scanning this many rows. */
const ROWS_PER_LOOKUP = 8;
const ROWS_PER_TURN = 2048;

export interface ChangedRow {
  readonly key: Buffer;
  readonly before: Buffer | undefined;
  readonly after: Buffer | undefined;
}

interface Span {
  readonly gte: Buffer;
  readonly lt: Buffer;
}

/** Of the rows under `prefix`, which ends with a slash, in no order. */
export async function changedRows(from: Database, to: Database, family: string, prefix: string): Promise<ChangedRow[]> {
  const whole = { gte: Buffer.from(prefix), lt: Buffer.from(`${prefix.slice(0, -1)}0`) };
  const { spans, keys } = await findCandidates(from, to, family, whole);
  const [older, newer] = [from.columnFamily(family), to.columnFamily(family)];
  const changes: ChangedRow[] = [];
  let steps = 0;
  const compare = (key: Buffer, before: Buffer | undefined, after: Buffer | undefined): void => {
    if (before && after ? before.equals(after) : before === after) return;
    // Copies, since a small result keeps its whole pool alive.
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
      if (++steps % ROWS_PER_TURN === 0) await setImmediate();
    }
  }
  for (const text of keys) {
    const key = Buffer.from(text, 'latin1');
    if (!spans.some((span) => contains(span, key))) compare(key, older.get(key), newer.get(key));
    if (++steps % ROWS_PER_TURN === 0) await setImmediate();
  }
  return changes;
}

async function findCandidates(from: Database, to: Database, family: string, whole: Span) {
  const spans: Span[] = [];
  const keys = new Set<string>();
  // A checkpoint of RocksDB's can have rows in its log, of which no file tells.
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
      if (++count % ROWS_PER_TURN === 0) await setImmediate();
    }
    spans.push(...reader.rangeTombstones().flatMap(({ start, end }) => overlap(whole, { gte: start, lt: end }) ?? []));
  }
  return { spans: joined(spans), keys };
}

function filesOnlyIn(db: Database, other: Database, family: string): [Database, LiveFile][] {
  const filesOf = (owner: Database) => owner.liveFiles().filter((file) => file.family === family);
  // A number can be used again after a restore, so the name alone does not do.
  const identity = (file: LiveFile) => `${file.name} ${file.size} ${file.smallestSequence} ${file.largestSequence}`;
  const shared = new Set(filesOf(other).map(identity));
  return filesOf(db).flatMap((file) => (shared.has(identity(file)) ? [] : [[db, file]]));
}

const contains = ({ gte, lt }: Span, key: Buffer): boolean => gte.compare(key) <= 0 && key.compare(lt) < 0;

function overlap(a: Span, b: Span): Span | undefined {
  const gte = a.gte.compare(b.gte) > 0 ? a.gte : b.gte;
  const lt = a.lt.compare(b.lt) < 0 ? a.lt : b.lt;
  return gte.compare(lt) < 0 ? { gte, lt } : undefined;
}

/** The same keys, in spans that do not overlap. */
function joined(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.gte.compare(b.gte))) {
    const last = result.at(-1);
    if (!last || last.lt.compare(span.gte) < 0) result.push(span);
    else if (last.lt.compare(span.lt) < 0) result[result.length - 1] = { gte: last.gte, lt: span.lt };
  }
  return result;
}
