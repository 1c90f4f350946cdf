// The layout of a container dump, which is the `db/` directory of Ozone's transfer archive:
//
//   metadata.data         always present
//   block_data.data       always present
//   last_chunk_info.data  always present
//   delete_txns.data      always present
//   finalize_blocks.data  present only if the container has such rows
//
// Each file is an SST of the container's rows in the table of that name. The keys are complete, with the container's
// prefix. If the table has no such rows, the file has zero length.

import path from 'node:path';
import type { TableName } from './container.js';

/** The tables that Ozone dumps. Each has a file even if it has no rows. */
export const STANDARD_DUMPS: readonly TableName[] = ['metadata', 'block_data', 'last_chunk_info', 'delete_txns'];

/** All tables that shaledb dumps. Ozone does not export `finalize_blocks`, and ignores its file on import. */
export const DUMPS: readonly TableName[] = [...STANDARD_DUMPS, 'finalize_blocks'];

export function dumpFile(directory: string, table: TableName): string {
  return path.join(directory, `${table}.data`);
}
