/** An entry of a memtable, followed by its key. */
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
