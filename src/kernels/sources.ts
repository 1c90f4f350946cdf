import type { KeyOrder } from '../format/key-order.js';
import type { Arena, Pointer } from './arena.js';

/** Sorted entries that a walk can merge: a memtable, tables that do not overlap, or chunks that the host supplies. */
export type Source =
  { readonly memtable: Pointer } | { readonly ssts: readonly Pointer[]; readonly isUnordered?: boolean } | 'stream';

/** Lays sources out, newest first, as `assembly/walk/source.ts` reads them. The caller frees the result. */
export function writeSources(arena: Arena, order: KeyOrder, sources: readonly Source[]): Pointer {
  const tablesOf = (source: Source): readonly Pointer[] => (source !== 'stream' && 'ssts' in source ? source.ssts : []);
  const tables = sources.flatMap(tablesOf);
  const headerWords = 4 + 3 * sources.length;
  const at = arena.allocate(4 * (headerWords + tables.length));
  const isUnordered = (source: Source): boolean => source !== 'stream' && 'ssts' in source && !!source.isUnordered;
  const words = [order, sources.length, sources.findIndex(isUnordered), sources.findLastIndex(isUnordered)];
  let tablesAt = at + 4 * headerWords;
  for (const source of sources) {
    if (source === 'stream') words.push(2, 0, 0);
    else if ('memtable' in source) words.push(0, source.memtable, 0);
    else words.push(1, tablesAt, source.ssts.length);
    tablesAt += 4 * tablesOf(source).length;
  }
  new Uint32Array(arena.bytes.buffer, at, headerWords + tables.length).set(words.concat(tables));
  return at;
}
