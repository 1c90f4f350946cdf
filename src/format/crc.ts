import { CRC_MASK_OFFSET, CRC_MASK_ROTATION } from '../kernels/generated/constants.js';

/**
 * Converts a CRC32C, signed or unsigned, to the masked form that files store. A CRC is a weak check of data that
 * contains plain CRCs, so RocksDB rotates each stored one and adds a constant.
 */
export function maskCrc(crc: number): number {
  return (((crc >>> CRC_MASK_ROTATION) | (crc << (32 - CRC_MASK_ROTATION))) + CRC_MASK_OFFSET) >>> 0;
}
