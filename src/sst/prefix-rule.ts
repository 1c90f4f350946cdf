import { PREFIX_DELIMITER_SHIFT, PREFIX_LIMIT_SHIFT, PrefixRuleType } from '../kernels/generated/constants.js';
import type { PrefixExtractor } from '../options/settings.js';

/** Encodes a prefix extractor in one word, as `kernels/assembly/sst/prefix-rule.ts` lays out. 0 stands for none. */
export function prefixRule(extractor: PrefixExtractor | undefined): number {
  if (!extractor) return 0;
  // A capped extractor can be treated as a fixed one. They differ only for short keys, which the filter holds whole.
  return extractor.type === 'delimiter'
    ? PrefixRuleType.Delimited |
        (extractor.delimiter << PREFIX_DELIMITER_SHIFT) |
        (extractor.depth << PREFIX_LIMIT_SHIFT)
    : PrefixRuleType.Fixed | (extractor.length << PREFIX_LIMIT_SHIFT);
}
