import { REGISTERS, REPEAT_PATTERNS } from './static-memory';

/** Where kernels leave results that are more than one number. `../registers.ts` reads this layout. */
@unmanaged
export class Registers {
  key: usize;
  keyLength: u32;
  value: usize;
  valueLength: u32;
  kind: u32;
  sameKey: bool;
  rows: usize;
  rowCount: u32;
  sequence: f64;
  previousSequence: f64;
}

export const registers = changetype<Registers>(REGISTERS);

if (offsetof<Registers>() > REPEAT_PATTERNS - REGISTERS) ERROR('the registers do not fit in their slot');
