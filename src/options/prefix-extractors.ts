// Prefix extractors, and the names under which tables and OPTIONS files record them.

import { checkInteger, checkRecord, mustBe } from '../util/check.js';
import type { PrefixExtractor } from './settings.js';

const MAX = 2 ** 20 - 1;

/** Values for the `prefixExtractor` option. An extractor lets prefix scans skip tables, and never changes a result. */
export const prefixExtractors = Object.freeze({
  /** The first `length` bytes of a key. A shorter key has no prefix. */
  fixed(length: number): PrefixExtractor {
    return { type: 'fixed', length: checkInteger('the prefix length', length, 1, MAX) };
  },

  /** The first `length` bytes of a key, or the whole of a shorter one. */
  capped(length: number): PrefixExtractor {
    return { type: 'capped', length: checkInteger('the prefix length', length, 1, MAX) };
  },

  /**
   * Every prefix that ends in `delimiter`, an ASCII character or a byte's value: `/`, `/a/` and `/a/b/` for `/a/b/c`.
   * With `depth`, only that many of them, the shortest first.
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

/** Returns a copy, so that the caller's object can no longer change it. */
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

/** Undefined for `nullptr` and for an extractor that we do not implement, whose prefixes we then never look for. */
export function extractorFromName(name: string): PrefixExtractor | undefined {
  const numbers = (pattern: RegExp): number[] => pattern.exec(name)?.slice(1).map(Number) ?? [];
  const [fixed = 0] = numbers(/^(?:rocksdb\.FixedPrefix\.|fixed:)(\d+)$/);
  if (fixed >= 1 && fixed <= MAX) return { type: 'fixed', length: fixed };
  const [capped = 0] = numbers(/^(?:rocksdb\.CappedPrefix\.|capped:)(\d+)$/);
  if (capped >= 1 && capped <= MAX) return { type: 'capped', length: capped };
  const [delimiter = 0, depth = 0] = numbers(/^shaledb\.DelimitedPrefix\.(\d+)\.(\d+)$/);
  return delimiter <= 255 && depth >= 1 && depth <= MAX ? { type: 'delimiter', delimiter, depth } : undefined;
}
