const MASK_OFFSET = 0xa282ead8;

/** A CRC as files store it, scrambled so that data which holds CRCs checks well. Takes it signed or not. */
export function maskCrc(crc: number): number {
  return (((crc >>> 15) | (crc << 17)) + MASK_OFFSET) >>> 0;
}
