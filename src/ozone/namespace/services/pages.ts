import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Pipeline } from '../pipeline.js';
import type { Row, TableName, View } from '../rows.js';

/** What a service works with. It stops between two steps once `signal` fires. */
export interface Work {
  readonly pipeline: Pipeline;
  readonly signal: AbortSignal;
}

export function firstRows<Name extends TableName>(
  rows: View,
  table: Name,
  prefix: string,
  gt: string | undefined,
  count: number,
): [string, Row<Name>][] {
  const found: [string, Row<Name>][] = [];
  for (const entry of rows.entries(table, { prefix, gt })) if (found.push(entry) === count) break;
  return found;
}

/** A table's rows, once through. Each page starts after the last, so rows that stay and tombstones are passed once. */
export async function* pagesOf<Name extends TableName>(
  { pipeline, signal }: Work,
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
