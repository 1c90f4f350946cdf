import { REGISTERS } from './static-memory';

/** Where kernels leave results that are more than one number. `../registers.ts` reads this layout. */
@unmanaged
class Registers {
  key: usize;
  keyLength: u32;
  value: usize;
  valueLength: u32;
  kind: u32;
  sameKey: u32;
  rows: usize;
  rowCount: u32;
  sequence: f64;
  previousSequence: f64;
}

export const registers = changetype<Registers>(REGISTERS);

export function registersAddress(): usize {
  return changetype<usize>(registers);
}
