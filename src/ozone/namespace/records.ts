// Small parts of rows.
import type { Config } from './config.js';
import type { KeyValue } from './rows.js';

const EPOCH = 2n << 62n;

/** The first of the 256 object ids that a transaction has. */
export function baseId(transactionIndex: bigint): bigint {
  return EPOCH | (transactionIndex << 8n);
}

/** `given` over `present`, each name once. */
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

/** A page of the items, and the first that did not fit. */
export function takePage<Item>(
  items: Iterable<Item>,
  limit: number | undefined,
  { largestPage }: Config,
): [Item[], Item | undefined] {
  const size = Math.min(limit ?? largestPage, largestPage);
  const page: Item[] = [];
  for (const item of items) {
    if (page.length >= size) return [page, item];
    page.push(item);
  }
  return [page, undefined];
}

/** The range of a listing by names, whose rows' keys start with `base`. */
export function pageRange(
  base: string,
  { prefix = '', startAfter }: { prefix?: string | undefined; startAfter?: string | undefined },
) {
  return { prefix: base + prefix, gt: startAfter ? base + startAfter : undefined };
}
