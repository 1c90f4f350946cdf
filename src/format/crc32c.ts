// CRC32C of bytes outside any arena, such as the records of a MANIFEST. The kernels have a faster one, but it needs a
// WebAssembly memory, and one on each thread for this alone would reserve gigabytes of address space.
//
// The method is "slicing by 8": table `n` gives the effect of a byte that has `n` more bytes after it.

const POLYNOMIAL = 0x82f63b78;
const tables = new Int32Array(8 * 256);
const lookUp = (table: number, byte: number): number => tables[(table << 8) | (byte & 0xff)] as number;

for (let byte = 0; byte < 256; byte++) {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (POLYNOMIAL & -(crc & 1));
  tables[byte] = crc;
}
for (let at = 256; at < tables.length; at++) {
  const before = tables[at - 256] as number;
  tables[at] = (before >>> 8) ^ lookUp(0, before);
}

/** Returns the unmasked CRC32C. `seed` is the result for the preceding bytes. */
export function crc32c(bytes: Uint8Array, start = 0, end = bytes.length, seed = 0): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, end);
  let crc = ~seed;
  let at = start;
  for (; at + 8 <= end; at += 8) {
    const low = view.getInt32(at, true) ^ crc;
    const high = view.getInt32(at + 4, true);
    crc = lookUp(3, high) ^ lookUp(2, high >>> 8) ^ lookUp(1, high >>> 16) ^ lookUp(0, high >>> 24);
    crc ^= lookUp(7, low) ^ lookUp(6, low >>> 8) ^ lookUp(5, low >>> 16) ^ lookUp(4, low >>> 24);
  }
  for (; at < end; at++) crc = (crc >>> 8) ^ lookUp(0, crc ^ view.getUint8(at));
  return ~crc >>> 0;
}
