import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Pipeline } from '../pipeline.js';
import type { Row, RowSource, TableName } from '../rows.js';

/** What a background service works with. Once `signal` is aborted, the service stops after its current step. */
export interface ServiceContext {
  readonly pipeline: Pipeline;
  readonly signal: AbortSignal;
}

export function firstRows<Name extends TableName>(
  rows: RowSource,
  table: Name,
  prefix: string,
  gt: string | undefined,
  count: number,
): [string, Row<Name>][] {
  const found: [string, Row<Name>][] = [];
  for (const entry of rows.entries(table, { prefix, gt })) if (found.push(entry) === count) break;
  return found;
}

/**
 * Yields a table's rows in pages, in a single pass, and lets the event loop run between pages. Each page starts after
 * the last key of the previous one, so tombstones and rows that the caller leaves in place are scanned only once.
 */
export async function* pagesOf<Name extends TableName>(
  { pipeline, signal }: ServiceContext,
  table: Name,
  size: number,
): AsyncGenerator<[string, Row<Name>][]> {
  for (let last: string | undefined; !signal.aborted; await nextTurn()) {
    const page = firstRows(pipeline.rows, table, '', last, size);
    if (page.length === 0) return;
    last = page.at(-1)?.[0];
    yield page;
  }
}
