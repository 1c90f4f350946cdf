import type { PrefixExtractor } from '../options/settings.js';

/** Packs an extractor as `kernels/assembly/table/prefix-rule.ts` reads it. 0 is none. */
export function prefixRule(extractor: PrefixExtractor | undefined): number {
  if (!extractor) return 0;
  // A capped extractor differs from a fixed one only for short keys, and those are in the filter whole.
  return extractor.type === 'delimiter'
    ? 2 | (extractor.delimiter << 2) | (extractor.depth << 10)
    : 1 | (extractor.length << 10);
}
