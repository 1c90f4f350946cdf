import { REGISTERS, REPEAT_PATTERNS } from './static-memory';

/**
 * A WebAssembly function returns one number, so kernels leave their other results here. Each kernel says which
 * registers it sets. A register, and the bytes that it points to, are valid until the next kernel call.
 */
@unmanaged
export class Registers {
  /** The address of a user key. */
  key: usize;
  keyLength: u32;
  value: usize;
  valueLength: u32;
  kind: u32;
  /** Whether the iterator's entry has the same user key as the entry before it. */
  sameKey: bool;
  /** Whether a lookup has left anything for `lookupRelease` to unpin. */
  isPinned: bool;
  /** The address of a scan's `ScanRow` array. */
  rows: usize;
  rowCount: u32;
  sequence: f64;
  /** The sequence of the entry that the iterator was at before its last step. */
  previousSequence: f64;
}

export let registers = changetype<Registers>(REGISTERS);

/** Gives this instance registers of its own, for when it shares its memory with another on the same thread. */
export function registersMove(at: usize): void {
  registers = changetype<Registers>(at);
}

if (offsetof<Registers>() > REPEAT_PATTERNS - REGISTERS) ERROR('the registers do not fit in their slot');
