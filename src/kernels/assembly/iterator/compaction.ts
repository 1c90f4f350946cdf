// The fast path of a flush or a compaction. Most entries are puts that are simply kept, so this loop copies them from
// the merging iterator to the SST builder without crossing the boundary. It stops at the first entry that takes a
// decision, and leaves that entry to the host's compaction iterator.

import { CHECKED } from '../boundary/checked';
import { Kind, kindOf, sequenceOf } from '../keys/internal-key';
import { isAllocated } from '../memory/checked-heap';
import { exists } from '../memory/heap';
import { SstBuilder } from '../sst/sst-builder';
import { edge } from './bounds';
import { advance, previousTrailer, sameKey, top } from './merging-iterator';

/**
 * Copies entries while each is a put that is the newest of its key, lies before the edge, and is not older than the
 * covering tombstone. It drops the older entries that those hide from every snapshot, except for single deletes. With
 * `zeroSequences`, a put that every snapshot sees gets the sequence 0. Returns true if it stopped because the data
 * block is full.
 */
export function compactionCopyPuts(
  builder: SstBuilder,
  tombstoneSequence: f64,
  oldestSnapshot: f64,
  zeroSequences: bool,
): bool {
  if (CHECKED) assert(isAllocated(builder), 'an SST builder must not be used after it is freed');
  while (exists(top)) {
    let isFull = false;
    if (sameKey) {
      if (sequenceOf(previousTrailer) > oldestSnapshot || kindOf(top.trailer) === Kind.SingleDelete) break;
    } else {
      const sequence = sequenceOf(top.trailer);
      if (kindOf(top.trailer) !== Kind.Put || sequence < tombstoneSequence || edge.isCrossedAt(top.key, top.keyLength))
        break;
      const trailer = zeroSequences && sequence <= oldestSnapshot ? u64(Kind.Put) : top.trailer;
      isFull = builder.add(top.key, top.keyLength, trailer, top.value, top.valueLength);
    }
    advance();
    if (isFull) return true;
  }
  return false;
}
