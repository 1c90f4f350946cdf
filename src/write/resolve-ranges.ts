// Two kinds of range delete cannot be written to the WAL as they are: a prefix that no key can end, and any range in a
// LevelDB directory, whose format has no range tombstones. Both are rewritten in terms of the keys that exist, so every
// earlier write must have been committed first.
//
// In a LevelDB directory, a key that several ranges of one batch cover is read and deleted only once.

import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { type KeyRange, keyRange, unionOfRanges } from '../read/key-range.js';
import type { Reader } from '../read/reader.js';
import { Scan } from '../read/scan.js';
import type { Family } from '../state/family.js';
import { WriteBatch } from '../wal/write-batch.js';
import type { BatchBuilder } from './batch-builder.js';
import { type PendingKey, PendingKeys } from './pending-keys.js';

/** What a batch does to one column family: the keys that it writes, and the ranges to rewrite, by position. */
interface FamilyWrites {
  readonly family: Family;
  readonly keys: PendingKey[];
  readonly ranges: Map<number, KeyRange>;
}

/** Returns a copy of the builder's batch in which those range deletes are replaced. */
export function resolveRanges(reader: Reader, builder: BatchBuilder): WriteBatch {
  const { isLevelDb } = reader.store.version;
  const writes = listWrites(builder, isLevelDb);
  const pending = new Map<number, PendingKeys>();
  for (const [id, { family, keys, ranges }] of writes) {
    if (ranges.size === 0) continue;
    const { order } = family.settings;
    for (const range of isLevelDb ? unionOfRanges(order, [...ranges.values()]) : []) {
      for (const key of storedKeys(reader, family, range, false, Number.POSITIVE_INFINITY))
        keys.push({ key, position: -1 });
    }
    pending.set(id, new PendingKeys(order, keys));
  }

  const resolved = new WriteBatch();
  const entries = builder.batch.read();
  for (let position = 0; entries.next(); position++) {
    const { family: id, kind, key, value } = entries;
    const { family, ranges } = writes.get(id) as FamilyWrites;
    const range = ranges.get(position);
    if (!range) {
      resolved.add(id, kind, key, value);
      continue;
    }
    const covered = (pending.get(id) as PendingKeys).take(range, position);
    if (isLevelDb) {
      for (const coveredKey of covered) resolved.add(id, Kind.Delete, coveredKey, '');
      continue;
    }
    const ends = [false, true].flatMap((reverse) => storedKeys(reader, family, range, reverse, 1));
    const sorted = [...covered, ...ends].sort((a, b) => compareKeys(family.settings.order, a, b));
    const [first, last] = [sorted[0], sorted.at(-1)];
    if (first && last && !first.equals(last)) resolved.add(id, Kind.RangeDelete, first, last);
    if (last) resolved.add(id, Kind.Delete, last, '');
  }
  return resolved;
}

function listWrites(builder: BatchBuilder, isLevelDb: boolean): Map<number, FamilyWrites> {
  const writes = new Map<number, FamilyWrites>();
  for (const family of builder.families) writes.set(family.id, { family, keys: [], ranges: new Map() });
  const entries = builder.batch.read();
  for (let position = 0; entries.next(); position++) {
    const { family: id, kind, key, value } = entries;
    const { family, keys, ranges } = writes.get(id) as FamilyWrites;
    const { order } = family.settings;
    if (kind !== Kind.RangeDelete) keys.push({ key, position });
    else if (builder.openPrefixes.has(position)) ranges.set(position, keyRange(order, { prefix: key }));
    else if (isLevelDb) ranges.set(position, keyRange(order, { gte: key, lt: value }));
  }
  return writes;
}

function storedKeys(reader: Reader, family: Family, range: KeyRange, reverse: boolean, limit: number): Buffer[] {
  const shape = { keysAsText: false, values: 'none' } as const;
  const scan = new Scan(reader, family, reader.store.lastSequence, range, shape);
  try {
    const keys: Buffer[] = [];
    for (scan.start(undefined, reverse, limit); scan.next(); ) keys.push(scan.key as Buffer);
    return keys;
  } finally {
    scan.close();
  }
}
