// The usual case of a compaction. Everything that takes a decision is left to the host.

import { Kind, kindOf, sequenceOf } from '../keys/internal-key';
import { exists } from '../memory/heap';
import { SstBuilder } from '../sst/sst-builder';
import { edge } from './bounds';
import { advance, previousTrailer, sameKey, top } from './merging-iterator';

/**
 * Copies entries while each is a put, the newest of its key, before the edge and not older than `tombstoneSequence`, and drops
 * what those hide from every snapshot, except for single deletes. Returns true if it stopped because the block is full.
 */
export function compactionCopyPuts(
  builder: SstBuilder,
  tombstoneSequence: f64,
  oldestSnapshot: f64,
  zeroSequences: bool,
): bool {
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
