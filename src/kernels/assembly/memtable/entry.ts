// A memtable's entry, which never changes or moves:
//
//   u64 trailer | u32 address of the value | u32 value length | u32 key length | user key | padding to 4 bytes

import { sequenceOf } from '../keys/internal-key';
import { compare } from '../memory/bytes';

@unmanaged
export class Entry {
  trailer: u64;
  value: usize;
  valueLength: u32;
  keyLength: u32;

  @inline get key(): usize {
    return changetype<usize>(this) + offsetof<Entry>();
  }

  /** Returns whether this entry may come before `next` in a memtable of this key order. */
  precedes(order: i32, next: Entry): bool {
    const comparison = order * compare(this.key, this.keyLength, next.key, next.keyLength);
    return comparison < 0 || (comparison === 0 && sequenceOf(this.trailer) >= sequenceOf(next.trailer));
  }
}
