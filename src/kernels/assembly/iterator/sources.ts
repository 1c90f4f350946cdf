// The list of sorted sources that a lookup searches or the merging iterator merges. The host writes and frees it:
//
//   the fields of `SourceList` | a `Source` for each source | the addresses of each sorted run's SSTs
//
// A source's position in the list is its rank. Sources are listed newest first: for any one key, a source of lower rank
// has the newer entries. The exception is LevelDB's level 0, a stretch of single SSTs whose order is not known.

import { CHECKED } from '../boundary/checked';
import { Side } from '../keys/internal-key';
import { isAllocated } from '../memory/checked-heap';
import { Memtable } from '../memtable/memtable';
import { Sst } from '../sst/sst';

/** What a `Source` reads from. */
export const enum SourceType {
  Memtable = 0,
  /** SSTs in key order that do not overlap: a level, or one SST of level 0. */
  SortedRun = 1,
  /** Blocks of entries that the host supplies through `nextChunk`. A stream is read once, forward, from its start. */
  Stream = 2,
}

/** One source of a `SourceList`. */
@unmanaged
export class Source {
  type: SourceType;
  /** The address of the memtable, or of the array of a sorted run's SSTs. */
  content: usize;
  sstCount: i32;

  @inline get memtable(): Memtable {
    if (CHECKED) assert(isAllocated(this.content), 'a memtable must not be used after it is freed');
    return changetype<Memtable>(this.content);
  }

  @inline sst(position: i32): Sst {
    if (CHECKED) assert(u32(position) < u32(this.sstCount), 'an SST must lie within its sorted run');
    const sst = load<Sst>(this.content + (usize(position) << 2));
    if (CHECKED) assert(isAllocated(sst), 'an SST must not be used after it is freed');
    return sst;
  }

  /** Returns the position of the first SST whose largest key is past the bound, or `sstCount`. */
  @inline firstReaching(order: i32, key: usize, keyLength: u32, side: Side): i32 {
    let low = 0;
    let high = this.sstCount;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (order * this.sst(middle).compareLargest(key, keyLength) < side) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** The header of a list of sources, which follow it. */
@unmanaged
export class SourceList {
  order: i32;
  sourceCount: i32;
  /** The first and last ranks of the SSTs whose order is not known, or -1. They hold only puts and deletes. */
  firstUnordered: i32;
  lastUnordered: i32;

  @inline source(rank: i32): Source {
    if (CHECKED) assert(isAllocated(this), 'a list of sources must not be used after it is freed');
    if (CHECKED) assert(u32(rank) < u32(this.sourceCount), 'a rank must lie within its list of sources');
    return changetype<Source>(changetype<usize>(this) + offsetof<SourceList>() + usize(rank) * offsetof<Source>());
  }
}
