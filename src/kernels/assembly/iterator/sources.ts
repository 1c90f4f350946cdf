// A view lists the sources of one family, newest first: for any one key, an earlier source has the newer entries.
// The exception is one stretch of single tables, LevelDB's level 0, whose order is not known.
// `../../sources.ts` writes this layout.

import { Side } from '../keys/internal-key';
import { Memtable } from '../memtable/memtable';
import { Sst } from '../sst/sst';

export const enum SourceType {
  Memtable = 0,
  SortedRun = 1,
  Stream = 2,
}

/** Any other type is a stream of chunks from the host, read once and forward. */
@unmanaged
export class Source {
  type: SourceType;
  /** The memtable, or the array of tables. */
  content: usize;
  sstCount: i32;

  @inline get memtable(): Memtable {
    return changetype<Memtable>(this.content);
  }

  @inline sst(position: i32): Sst {
    return load<Sst>(this.content + (usize(position) << 2));
  }

  /** The first table whose largest key compares to `key` as at least `side`, or `sstCount`. */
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

/** Followed by its sources. */
@unmanaged
export class SourceList {
  order: i32;
  sourceCount: i32;
  /** The ranks of that stretch, or -1. Its tables hold only puts and deletes. */
  firstUnordered: i32;
  lastUnordered: i32;

  @inline source(rank: i32): Source {
    return changetype<Source>(changetype<usize>(this) + offsetof<SourceList>() + usize(rank) * offsetof<Source>());
  }
}
