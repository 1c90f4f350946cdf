import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Pipeline } from '../pipeline.js';
import { compareNames, type Row, type RowSource, type TableName } from '../rows.js';

/** What a background service works with. Once `signal` is aborted, the service stops after its current step. */
export interface ServiceContext {
  readonly pipeline: Pipeline;
  readonly signal: AbortSignal;
  /** For each table whose rows expire, a time that is no later than that of any row outside the table's backlog. */
  readonly oldest: Map<TableName, number>;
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
 * Yields the rows of a table's backlog in pages, and lets the event loop run between pages. The backlog is the rows
 * that were written since the previous pass, so a pass costs nothing for the tombstones and rows that earlier passes
 * left. It is the whole table at first, and after a pass that did not reach its end.
 */
export async function* pagesOf<Name extends TableName>(
  { pipeline, signal }: ServiceContext,
  table: Name,
  size: number,
): AsyncGenerator<[string, Row<Name>][]> {
  const backlog = pipeline.backlogOf(table);
  const keys = backlog.take();
  let isComplete = false;
  try {
    const pages = keys ? listedPages(pipeline.rows, table, keys, size) : allPages(pipeline.rows, table, size);
    for (const page of pages) {
      if (signal.aborted) return;
      if (page.length > 0) yield page;
      await nextTurn();
    }
    isComplete = true;
  } finally {
    if (!isComplete) backlog.reset();
  }
}

/** Each page starts after the last key of the previous one, so that tombstones are stepped over only once. */
function* allPages<Name extends TableName>(rows: RowSource, table: Name, size: number) {
  let page = firstRows(rows, table, '', undefined, size);
  for (; page.length > 0; page = firstRows(rows, table, '', page.at(-1)?.[0], size)) yield page;
}

function* listedPages<Name extends TableName>(rows: RowSource, table: Name, keys: Iterable<string>, size: number) {
  const sorted = [...keys].sort(compareNames);
  for (let at = 0; at < sorted.length; at += size) {
    yield sorted.slice(at, at + size).flatMap((key): [string, Row<Name>][] => {
      const row = rows.get(table, key);
      return row === undefined ? [] : [[key, row]];
    });
  }
}
