import type { OpenOptions } from '../../index.js';

/** What Ozone's own table files are written with. */
export const OZONE_FORMAT: OpenOptions = { checksum: 'crc32c', compression: 'snappy', blockSize: 16 * 1024 };
