// Helpers for the fields that many rows share: object ids and key-value lists. Also the paging of listings.

import type { Config } from './config.js';
import type { KeyValue } from './rows.js';

const EPOCH = 2n << 62n;

/**
 * Returns the first of the 256 object ids that belong to a transaction. As in Ozone, an object id is laid out as:
 *
 *   2 bits epoch (always 2 here) | 54 bits transaction index | 8 bits number within the transaction
 */
export function baseId(transactionIndex: bigint): bigint {
  return EPOCH | (transactionIndex << 8n);
}

/** Merges `given` into the list `present`. An entry of `given` replaces any existing entry of the same name. */
export function pairsOf(
  given: Readonly<Record<string, string>> | undefined,
  present: readonly KeyValue[] = [],
): KeyValue[] {
  if (!given) return [...present];
  const kept = present.filter(({ key }) => !Object.hasOwn(given, key));
  return [...kept, ...Object.entries(given).map(([key, value]) => ({ key, value }))];
}

export function valueIn(pairs: readonly KeyValue[], name: string): string | undefined {
  return pairs.find(({ key }) => key === name)?.value;
}

/** Takes one page from `items`. Returns the page and the first item after it, if there is one. */
export function takePage<Item>(
  items: Iterable<Item>,
  limit: number | undefined,
  { maxPageSize }: Config,
): [Item[], Item | undefined] {
  const size = Math.min(limit ?? maxPageSize, maxPageSize);
  const page: Item[] = [];
  for (const item of items) {
    if (page.length >= size) return [page, item];
    page.push(item);
  }
  return [page, undefined];
}

/** Returns the row range for one page of a listing, where each row's key is `base` followed by the listed name. */
export function pageRange(
  base: string,
  { prefix = '', startAfter }: { prefix?: string | undefined; startAfter?: string | undefined },
) {
  return { prefix: base + prefix, gt: startAfter ? base + startAfter : undefined };
}
