import { walPath } from '../fs/file-names.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { ShaleError } from '../util/errors.js';
import { NO_FAMILY } from '../wal/batch-format.js';
import type { BatchReader } from '../wal/batch-reader.js';

/**
 * Adds a batch that lies in the arena to the memtables, and returns how much they grew. Entries are skipped if their
 * family is gone, or has flushed all that it wrote to `log`. The caller makes the batch visible.
 */
export function applyBatch(store: Store, batch: BatchReader, wal: number, firstSequence = batch.sequence): number {
  let growth = 0;
  let id = -1;
  let family: Family | undefined;
  for (let sequence = firstSequence; batch.next(); sequence++) {
    if (batch.family !== id) {
      id = batch.family;
      if (id > store.version.highestFamily && id !== NO_FAMILY) {
        const file = walPath(store.settings.walDirectory, wal);
        throw new ShaleError('CORRUPTION', `${file} writes to column family ${id}, which the MANIFEST never had`);
      }
      const isFlushed = wal < (store.version.families.get(id)?.logNumber ?? 0);
      family = isFlushed ? undefined : store.families.get(id);
    }
    if (!family) continue;
    growth += family.add(wal, sequence, batch.kind, batch.keyAt, batch.keyLength, batch.valueAt, batch.valueLength);
  }
  return growth;
}
