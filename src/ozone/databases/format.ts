import type { OpenOptions } from '../../index.js';

/** The format options with which Ozone writes its SSTs. */
export const OZONE_FORMAT: OpenOptions = { checksum: 'crc32c', compression: 'snappy', blockSize: 16 * 1024 };
