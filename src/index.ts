export { type ErrorCode, ShaleError } from './errors.js';
export { mergeOperators } from './merge/merge-operators.js';
export type { CompactionFilter, MergeFunction } from './merge/user-modules.js';
export type { FamilyOptions, OpenOptions } from './options/options.js';
export { prefixExtractors } from './options/prefix-extractors.js';
export type { Checksum, Compression, MergeOperator, PrefixExtractor } from './options/settings.js';
