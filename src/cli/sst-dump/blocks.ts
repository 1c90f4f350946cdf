// A table block by block, as it is stored. The kernels' walk hides where blocks end and what the index says of them.

import { ByteReader } from '../../format/byte-reader.js';
import { TRAILER_SIZE } from '../../format/internal-key.js';
import type { Pointer } from '../../kernels/arena.js';
import { BLOCK_TRAILER_SIZE, type BlockHandle, readHandle } from '../../sst/footer.js';
import { Property } from '../../sst/names.js';
import { IndexType } from '../../sst/sst-loader.js';
import type { LoneTable } from '../../sst/standalone-sst.js';

export interface IndexEntry {
  /** A user key, at or after the block's last. */
  readonly separator: Buffer;
  readonly handle: BlockHandle;
  /** An internal key, in an index that keeps them. */
  readonly firstKey: Buffer | undefined;
}

/** The data blocks in order, through the partitions if there are any. */
export function* indexEntries(table: LoneTable): Generator<IndexEntry> {
  const { contents } = table;
  const type = contents.firstByte(Property.indexType);
  let end = 0;
  const blocks =
    type === IndexType.partitioned ? indexBlock(table, contents.index, false) : [{ handle: contents.index }];
  for (const { handle } of blocks) {
    for (const entry of indexBlock(table, handle, type === IndexType.firstKey)) {
      if (entry.handle.offset < end || entry.handle.size < 0) throw contents.malformedAt(handle)('its blocks overlap');
      end = entry.handle.offset + entry.handle.size + BLOCK_TRAILER_SIZE;
      yield entry;
    }
  }
}

/** User keys and values. The table's dictionary, if it has one, must be loaded. */
export function* dataEntries(table: LoneTable, handle: BlockHandle): Generator<[key: Buffer, value: Buffer]> {
  const reader = takeBlock(table, table.contents.source.readDataBlock(handle.offset, handle.size), handle);
  for (let key: Buffer = Buffer.alloc(0); reader.remaining > 0; ) {
    const [shared, further, valueLength] = [reader.varint(), reader.varint(), reader.varint()];
    if (shared > key.length || shared + further < TRAILER_SIZE) throw malformedKey(table, handle);
    key = Buffer.concat([key.subarray(0, shared), reader.take(further)]);
    yield [key.subarray(0, -TRAILER_SIZE), reader.take(valueLength)];
  }
}

function* indexBlock(table: LoneTable, at: BlockHandle, hasFirstKeys: boolean): Generator<IndexEntry> {
  const { contents } = table;
  const { source } = contents;
  const trailer = contents.firstByte(Property.indexHasUserKeys) ? 0 : TRAILER_SIZE;
  const hasDeltas = contents.firstByte(Property.indexHasDeltaValues) !== 0;
  const reader = takeBlock(table, source.withEntries(source.readBlock(at.offset, at.size)), at);
  let handle: BlockHandle = { offset: 0, size: 0 };
  for (let key: Buffer = Buffer.alloc(0); reader.remaining > 0; ) {
    const [shared, further] = [reader.varint(), reader.varint()];
    if (!hasDeltas) reader.varint();
    if (shared > key.length || shared + further < trailer) throw malformedKey(table, at);
    key = Buffer.concat([key.subarray(0, shared), reader.take(further)]);
    handle = hasDeltas && shared > 0 ? following(handle, reader.varint()) : readHandle(reader);
    yield {
      separator: key.subarray(0, key.length - trailer),
      handle,
      firstKey: hasFirstKeys ? reader.sized() : undefined,
    };
  }
}

/** The change of size has its sign in the lowest bit. */
function following({ offset, size }: BlockHandle, change: number): BlockHandle {
  return { offset: offset + size + BLOCK_TRAILER_SIZE, size: size + (change % 2 ? -(change + 1) : change) / 2 };
}

function takeBlock({ arena, contents }: LoneTable, block: Pointer, handle: BlockHandle): ByteReader {
  const { kernels } = arena;
  const bytes = Buffer.from(arena.slice(kernels.blockData(block) >>> 0, kernels.blockEntriesLength(block)));
  arena.free(block);
  return new ByteReader(bytes, contents.malformedAt(handle));
}

function malformedKey({ contents }: LoneTable, handle: BlockHandle): Error {
  return contents.malformedAt(handle)('a key of the block is malformed');
}
