// Prefix extractors, and the names under which SSTs and OPTIONS files record them.

import { checkInteger, checkRecord, mustBe } from '../util/check.js';
import type { PrefixExtractor } from './settings.js';

const MAX = 2 ** 20 - 1;

/**
 * The values for the `prefixExtractor` option. An extractor adds prefixes of each key to the Bloom filters, so that a
 * prefix scan can skip SST files. It never changes a result, and may differ from one open to the next. Lengths and
 * depths are from 1 to 2²⁰ − 1.
 */
export const prefixExtractors = Object.freeze({
  /** Makes an extractor that takes the first `length` bytes of a key. A shorter key has no prefix. */
  fixed(length: number): PrefixExtractor {
    return { type: 'fixed', length: checkInteger('the prefix length', length, 1, MAX) };
  },

  /** Makes an extractor that takes the first `length` bytes of a key, or the whole of a shorter key. */
  capped(length: number): PrefixExtractor {
    return { type: 'capped', length: checkInteger('the prefix length', length, 1, MAX) };
  },

  /**
   * Makes an extractor that takes every prefix that ends in `delimiter`: `/`, `/a/` and `/a/b/` for the key `/a/b/c`.
   * The delimiter is an ASCII character or a byte's value, and the default is `/`. With `depth`, only that many
   * prefixes are taken, the shortest first. RocksDB lacks this extractor, and sees a family that has none.
   */
  delimiter(delimiter: string | number = '/', depth: number = MAX): PrefixExtractor {
    return { type: 'delimiter', delimiter: byteOf(delimiter), depth: checkInteger('the prefix depth', depth, 1, MAX) };
  },
});

function byteOf(delimiter: unknown): number {
  if (typeof delimiter === 'number') return checkInteger('the prefix delimiter', delimiter, 0, 255);
  if (typeof delimiter === 'string' && Buffer.byteLength(delimiter) === 1) return delimiter.charCodeAt(0);
  throw mustBe('the prefix delimiter', "one ASCII character or a byte's value", delimiter);
}

/** Validates an extractor and returns a copy, so that a later change to the caller's object has no effect. */
export function checkExtractor(name: string, value: unknown): PrefixExtractor {
  const { type, length, delimiter, depth } = checkRecord(name, value);
  if (type === 'fixed' || type === 'capped') return { type, length: checkInteger(`${name}.length`, length, 1, MAX) };
  if (type !== 'delimiter') throw mustBe(name, 'made by prefixExtractors', value);
  return {
    type,
    delimiter: checkInteger(`${name}.delimiter`, delimiter, 0, 255),
    depth: checkInteger(`${name}.depth`, depth, 1, MAX),
  };
}

export function extractorName(extractor: PrefixExtractor): string {
  if (extractor.type === 'delimiter') return `shaledb.DelimitedPrefix.${extractor.delimiter}.${extractor.depth}`;
  return `rocksdb.${extractor.type === 'fixed' ? 'Fixed' : 'Capped'}Prefix.${extractor.length}`;
}

/**
 * Parses an extractor's recorded name. Returns undefined for `nullptr` and for an extractor that we do not implement,
 * whose prefixes are then never looked up in a filter.
 */
export function extractorFromName(name: string): PrefixExtractor | undefined {
  const numbers = (pattern: RegExp): number[] => pattern.exec(name)?.slice(1).map(Number) ?? [];
  const [fixed = 0] = numbers(/^(?:rocksdb\.FixedPrefix\.|fixed:)(\d+)$/);
  if (fixed >= 1 && fixed <= MAX) return { type: 'fixed', length: fixed };
  const [capped = 0] = numbers(/^(?:rocksdb\.CappedPrefix\.|capped:)(\d+)$/);
  if (capped >= 1 && capped <= MAX) return { type: 'capped', length: capped };
  const [delimiter = 0, depth = 0] = numbers(/^shaledb\.DelimitedPrefix\.(\d+)\.(\d+)$/);
  return delimiter <= 255 && depth >= 1 && depth <= MAX ? { type: 'delimiter', delimiter, depth } : undefined;
}
