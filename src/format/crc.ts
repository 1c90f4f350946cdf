import { CRC_MASK_OFFSET, CRC_MASK_ROTATION } from '../kernels/generated/constants.js';

/** A CRC as files store it, scrambled so that data which holds CRCs checks well. Takes it signed or not. */
export function maskCrc(crc: number): number {
  return (((crc >>> CRC_MASK_ROTATION) | (crc << (32 - CRC_MASK_ROTATION))) + CRC_MASK_OFFSET) >>> 0;
}
