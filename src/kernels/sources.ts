import type { Arena, Pointer } from './arena.js';
import { Source as SourceLayout, SourceList, SourceType } from './generated/constants.js';

const POINTER_SIZE = Uint32Array.BYTES_PER_ELEMENT;

/** SSTs in key order that do not overlap. `isUnordered` marks an SST of LevelDB's level 0, whose age is not known. */
interface SortedRun {
  readonly ssts: readonly Pointer[];
  readonly isUnordered?: boolean;
}

/** Sorted entries that the kernels can merge: a memtable, a sorted run, or a stream of blocks from `nextChunk`. */
export type Source = { readonly memtable: Pointer } | SortedRun | 'stream';

interface Layout<Field extends string> {
  readonly offsets: Readonly<Record<Field, number>>;
}

/** The type checker demands a value for every field that the kernels declare. */
function writeStruct<Field extends string>(
  view: DataView,
  at: Pointer,
  { offsets }: Layout<Field>,
  values: Record<NoInfer<Field>, number>,
): void {
  for (const field in offsets) view.setUint32(at + offsets[field], values[field], true);
}

function runOf(source: Source): SortedRun | undefined {
  return source !== 'stream' && 'ssts' in source ? source : undefined;
}

function fieldsOf(source: Source, sstsAt: Pointer): Record<keyof typeof SourceLayout.offsets, number> {
  if (source === 'stream') return { type: SourceType.Stream, content: 0, sstCount: 0 };
  if ('memtable' in source) return { type: SourceType.Memtable, content: source.memtable, sstCount: 0 };
  return { type: SourceType.SortedRun, content: sstsAt, sstCount: source.ssts.length };
}

/**
 * Writes sources, newest first, as the `SourceList` that lookups and the merging iterator take. `order` is 1 for
 * bytewise keys and -1 for the reverse. The caller frees the result, and keeps the sources alive while it is in use.
 */
export function writeSources(arena: Arena, order: 1 | -1, sources: readonly Source[]): Pointer {
  const sstCount = sources.reduce((sum, source) => sum + (runOf(source)?.ssts.length ?? 0), 0);
  const headersSize = SourceList.size + sources.length * SourceLayout.size;
  const at = arena.allocate(headersSize + sstCount * POINTER_SIZE);
  const { view } = arena;
  const isUnordered = (source: Source): boolean => runOf(source)?.isUnordered === true;
  writeStruct(view, at, SourceList, {
    order,
    sourceCount: sources.length,
    firstUnordered: sources.findIndex(isUnordered),
    lastUnordered: sources.findLastIndex(isUnordered),
  });
  let sstsAt = at + headersSize;
  for (const [rank, source] of sources.entries()) {
    writeStruct(view, at + SourceList.size + rank * SourceLayout.size, SourceLayout, fieldsOf(source, sstsAt));
    for (const sst of runOf(source)?.ssts ?? []) {
      view.setUint32(sstsAt, sst, true);
      sstsAt += POINTER_SIZE;
    }
  }
  return at;
}
