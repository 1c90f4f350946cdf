// What the kernels know of a table: always its bounds, and its index and filter while it is open.

import { compare } from '../bytes';
import { xxph3 } from '../codecs/xxph3';
import { allocate, destroy, exists, none } from '../heap';
import { openTable } from '../host';
import { Block } from './block';
import { evict } from './block-cache';
import { BlockIndex, indexDestroy } from './block-index';
import { mayMatch } from './bloom';
import { probeLength } from './prefix-rule';

/** Followed by its smallest and its largest user key. */
@unmanaged
export class Table {
  id: i32;
  smallestLength: u32;
  largestLength: u32;
  /** Cursors that stand in it. The host does not close a pinned table. */
  pins: u32;
  index: BlockIndex;
  filter: Block;
  prefixRule: u32;
  filtersWholeKeys: bool;
  hasTombstones: bool;
  recentlyUsed: bool;

  @inline get smallest(): usize {
    return changetype<usize>(this) + offsetof<Table>();
  }

  @inline get largest(): usize {
    return this.smallest + this.smallestLength;
  }

  @inline compareSmallest(key: usize, keyLength: u32): i32 {
    return compare(this.smallest, this.smallestLength, key, keyLength);
  }

  @inline compareLargest(key: usize, keyLength: u32): i32 {
    return compare(this.largest, this.largestLength, key, keyLength);
  }

  @inline ensureOpen(): void {
    if (!exists(this.index)) openTable(this.id);
    this.recentlyUsed = true;
  }

  @inline mayHoldKey(key: usize, keyLength: u32, hash: u64): bool {
    if (!this.filtersWholeKeys) return this.mayHoldPrefix(key, keyLength);
    const filter = this.filter;
    return !exists(filter) || mayMatch(filter.data, filter.size, hash, key, keyLength);
  }

  mayHoldPrefix(prefix: usize, prefixLength: u32): bool {
    const length = probeLength(this.prefixRule, prefix, prefixLength);
    if (!length || !exists(this.filter)) return true;
    return mayMatch(this.filter.data, this.filter.size, xxph3(prefix, length), prefix, length);
  }
}

/** `bounds` holds the two keys, one after the other. */
export function tableCreate(id: i32, bounds: usize, smallestLength: u32, largestLength: u32): Table {
  const at = allocate(offsetof<Table>() + smallestLength + largestLength);
  memory.fill(at, 0, offsetof<Table>());
  const table = changetype<Table>(at);
  table.id = id;
  table.smallestLength = smallestLength;
  table.largestLength = largestLength;
  memory.copy(table.smallest, bounds, smallestLength + largestLength);
  return table;
}

/** The table takes over the index. */
export function tableOpened(table: Table, index: BlockIndex, hasTombstones: bool): void {
  table.index = index;
  table.hasTombstones = hasTombstones;
}

/** The table takes over the filter. */
export function tableSetFilter(table: Table, filter: Block, wholeKeys: bool, rule: u32): void {
  table.filter = filter;
  table.filtersWholeKeys = wholeKeys;
  table.prefixRule = rule;
}

/** Whether the table should stay open for another turn of the table cache's clock. */
export function tableIsBusy(table: Table): bool {
  const busy = table.recentlyUsed || table.pins > 0;
  table.recentlyUsed = false;
  return busy;
}

/** Frees the index, the filter and the cached blocks. The table must not be pinned. */
export function tableClose(table: Table): void {
  const index = table.index;
  if (exists(index)) {
    for (let position: u32 = 0; position < index.count; position++) {
      if (exists(index.entry(position).block)) evict(index.entry(position).block);
    }
    indexDestroy(index);
  }
  destroy(table.filter);
  table.index = none<BlockIndex>();
  tableSetFilter(table, none<Block>(), false, 0);
}
