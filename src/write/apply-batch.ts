import { walPath } from '../fs/file-names.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { ShaleError } from '../util/errors.js';
import { NO_FAMILY } from '../wal/batch-format.js';
import type { BatchReader } from '../wal/batch-reader.js';

/**
 * Inserts a batch that lies in the arena into the memtables, and returns how many bytes they grew. Both the write path
 * and WAL replay use it.
 *
 * An entry is skipped if its family was dropped, or has already flushed all that it wrote to the WAL numbered `wal`. A
 * skipped entry still uses up its sequence number. The caller publishes the batch afterwards.
 */
export function applyBatch(store: Store, batch: BatchReader, wal: number, firstSequence = batch.sequence): number {
  let growth = 0;
  let id = -1;
  let family: Family | undefined;
  for (let sequence = firstSequence; batch.next(); sequence++) {
    if (batch.family !== id) {
      if (family) store.noteGrowth(family);
      id = batch.family;
      if (id > store.version.highestFamily && id !== NO_FAMILY) {
        const file = walPath(store.settings.walDirectory, wal);
        throw new ShaleError('CORRUPTION', `${file} writes to column family ${id}, which the MANIFEST never had`);
      }
      // While a read-only handle catches up, a dropped family has left the version but is still in `store.families`.
      const logNumber = store.version.families.get(id)?.logNumber ?? Number.POSITIVE_INFINITY;
      family = wal < logNumber ? undefined : store.families.get(id);
    }
    if (!family) continue;
    growth += family.add(wal, sequence, batch.kind, batch.keyAt, batch.keyLength, batch.valueAt, batch.valueLength);
  }
  if (family) store.noteGrowth(family);
  return growth;
}
