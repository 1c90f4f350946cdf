import { PREFIX_DELIMITER_SHIFT, PREFIX_LIMIT_SHIFT, PrefixRuleType } from '../kernels/generated/constants.js';
import type { PrefixExtractor } from '../options/settings.js';

/** Encodes an extractor as `kernels/assembly/sst/prefix-rule.ts` reads it. 0 is none. */
export function prefixRule(extractor: PrefixExtractor | undefined): number {
  if (!extractor) return 0;
  // A capped extractor differs from a fixed one only for short keys, and those are in the filter whole.
  return extractor.type === 'delimiter'
    ? PrefixRuleType.Delimited |
        (extractor.delimiter << PREFIX_DELIMITER_SHIFT) |
        (extractor.depth << PREFIX_LIMIT_SHIFT)
    : PrefixRuleType.Fixed | (extractor.length << PREFIX_LIMIT_SHIFT);
}
