// A memtable's entry, which never changes or moves:
//
//   u64 trailer | u32 address of the value | u32 value length | u32 key length | user key | padding to 4 bytes

@unmanaged
export class Entry {
  trailer: u64;
  value: usize;
  valueLength: u32;
  keyLength: u32;

  @inline get key(): usize {
    return changetype<usize>(this) + offsetof<Entry>();
  }
}
