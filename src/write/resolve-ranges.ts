// Two kinds of range delete cannot be written to the WAL as they are: a prefix that no key can end, and any range in a
// LevelDB directory, whose format has no range tombstones. Both are rewritten in terms of the keys that exist, so every
// earlier write must have been committed first.

import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { contains, type KeyRange, keyRange } from '../read/key-range.js';
import type { Reader } from '../read/reader.js';
import { Scan } from '../read/scan.js';
import type { Family } from '../state/family.js';
import { WriteBatch } from '../wal/write-batch.js';
import type { BatchBuilder } from './batch-builder.js';

/** Returns a copy of the builder's batch in which those range deletes are replaced. */
export function resolveRanges(reader: Reader, builder: BatchBuilder): WriteBatch {
  const { families, version } = reader.store;
  const resolved = new WriteBatch();
  const written = new Map([...builder.families].map((family) => [family.id, [] as Buffer[]]));
  const entries = builder.batch.read();
  for (let position = 0; entries.next(); position++) {
    const { family: id, kind, key, value } = entries;
    const isOpenPrefix = builder.openPrefixes.has(position);
    if (kind !== Kind.RangeDelete || !(isOpenPrefix || version.isLevelDb)) {
      resolved.add(id, kind, key, value);
      if (kind !== Kind.RangeDelete) written.get(id)?.push(key);
      continue;
    }
    const family = families.get(id) as Family;
    const { order } = family.settings;
    const range = keyRange(order, isOpenPrefix ? { prefix: key } : { gte: key, lt: value });
    const inBatch = (written.get(id) ?? []).filter((candidate) => contains(order, range, candidate));
    if (version.isLevelDb) {
      for (const coveredKey of [...inBatch, ...storedKeys(reader, family, range, false, Number.POSITIVE_INFINITY)]) {
        resolved.add(id, Kind.Delete, coveredKey, '');
      }
      continue;
    }
    const ends = [false, true].flatMap((reverse) => storedKeys(reader, family, range, reverse, 1));
    const sorted = [...inBatch, ...ends].sort((a, b) => compareKeys(order, a, b));
    const [first, last] = [sorted[0], sorted.at(-1)];
    if (first && last && !first.equals(last)) resolved.add(id, Kind.RangeDelete, first, last);
    if (last) resolved.add(id, Kind.Delete, last, '');
  }
  return resolved;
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
