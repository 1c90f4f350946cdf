/** Whether a memtable's last reference is gone, which its assertion on `retain` shows. */
export function isFreed(memtable) {
  try {
    memtable.retain();
  } catch {
    return true;
  }
  memtable.release();
  return false;
}
