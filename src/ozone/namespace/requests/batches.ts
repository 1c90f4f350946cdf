import { OzoneError, type ResultCode } from '../../protocol/errors.js';

export const MAX_BATCH_ITEMS = 10_000;

/**
 * Applies each item of a batch request, and returns those that were refused. A refused item is not rolled back, so
 * `apply` must make all its checks before it writes anything.
 */
export function applyEach<Item>(items: readonly Item[], keyOf: (item: Item) => string, apply: (item: Item) => void) {
  const failures: { key: string; code: ResultCode }[] = [];
  for (const item of items) {
    try {
      apply(item);
    } catch (error) {
      if (!(error instanceof OzoneError)) throw error;
      failures.push({ key: keyOf(item), code: error.code });
    }
  }
  return failures;
}
