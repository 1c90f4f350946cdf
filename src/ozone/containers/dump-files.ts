// A container travels as a directory with a table file for each table: its rows under their whole keys.
import path from 'node:path';
import type { TableName } from './container.js';

/** Ozone's, which are there even when empty. */
export const STANDARD_DUMPS: readonly TableName[] = ['metadata', 'block_data', 'last_chunk_info', 'delete_txns'];

/** Ozone leaves the marks of finalized blocks behind, and does not look for their file. */
export const DUMPS: readonly TableName[] = [...STANDARD_DUMPS, 'finalize_blocks'];

export function dumpFile(directory: string, table: TableName): string {
  return path.join(directory, `${table}.data`);
}
