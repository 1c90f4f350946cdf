export { type ErrorCode, ShaleError } from './errors.js';
export { prefixExtractors } from './options/prefix-extractors.js';
export type { Checksum, Compression, MergeOperator, PrefixExtractor } from './options/settings.js';
