// Decodes an SST block by block, as it is stored, for the raw dump. The kernels' iterator cannot serve here: it hides
// where blocks end and what the index holds.

import { ByteReader } from '../../format/byte-reader.js';
import { TRAILER_SIZE } from '../../format/internal-key.js';
import type { Pointer } from '../../kernels/arena.js';
import { BLOCK_TRAILER_SIZE, type BlockHandle, readHandle } from '../../sst/footer.js';
import { Property } from '../../sst/names.js';
import { IndexType } from '../../sst/sst-loader.js';
import type { StandaloneSst } from '../../sst/standalone-sst.js';

export interface IndexEntry {
  /** A user key that is at or after the block's last key. */
  readonly separator: Buffer;
  readonly handle: BlockHandle;
  /** The block's first internal key, if the index type stores it. */
  readonly firstKey: Buffer | undefined;
}

/** Yields the index entry of each data block in order, through the partitions of a partitioned index. */
export function* indexEntries(sst: StandaloneSst): Generator<IndexEntry> {
  const { contents } = sst;
  const type = contents.firstByte(Property.indexType);
  let end = 0;
  const blocks = type === IndexType.partitioned ? indexBlock(sst, contents.index, false) : [{ handle: contents.index }];
  for (const { handle } of blocks) {
    for (const entry of indexBlock(sst, handle, type === IndexType.firstKey)) {
      if (entry.handle.offset < end || entry.handle.size < 0) throw contents.malformedAt(handle)('its blocks overlap');
      end = entry.handle.offset + entry.handle.size + BLOCK_TRAILER_SIZE;
      yield entry;
    }
  }
}

/** Yields the user keys and values of a data block. The SST's compression dictionary, if it has one, must be loaded. */
export function* dataEntries(sst: StandaloneSst, handle: BlockHandle): Generator<[key: Buffer, value: Buffer]> {
  const reader = takeBlock(sst, sst.contents.sstFile.readDataBlock(handle.offset, handle.size), handle);
  for (let key: Buffer = Buffer.alloc(0); reader.remaining > 0; ) {
    const [shared, further, valueLength] = [reader.varint(), reader.varint(), reader.varint()];
    if (shared > key.length || shared + further < TRAILER_SIZE) throw malformedKey(sst, handle);
    key = Buffer.concat([key.subarray(0, shared), reader.take(further)]);
    yield [key.subarray(0, -TRAILER_SIZE), reader.take(valueLength)];
  }
}

function* indexBlock(sst: StandaloneSst, at: BlockHandle, hasFirstKeys: boolean): Generator<IndexEntry> {
  const { contents } = sst;
  const { sstFile } = contents;
  const trailer = contents.firstByte(Property.indexHasUserKeys) ? 0 : TRAILER_SIZE;
  const hasDeltas = contents.firstByte(Property.indexHasDeltaValues) !== 0;
  const reader = takeBlock(sst, sstFile.parseBlockFooter(sstFile.readBlock(at.offset, at.size)), at);
  let handle: BlockHandle = { offset: 0, size: 0 };
  for (let key: Buffer = Buffer.alloc(0); reader.remaining > 0; ) {
    const [shared, further] = [reader.varint(), reader.varint()];
    if (!hasDeltas) reader.varint();
    if (shared > key.length || shared + further < trailer) throw malformedKey(sst, at);
    key = Buffer.concat([key.subarray(0, shared), reader.take(further)]);
    handle = hasDeltas && shared > 0 ? following(handle, reader.varint()) : readHandle(reader);
    yield {
      separator: key.subarray(0, key.length - trailer),
      handle,
      firstKey: hasFirstKeys ? reader.lengthPrefixed() : undefined,
    };
  }
}

/**
 * Returns the handle of the next block in a delta-encoded index. `change` is the difference in size, zigzag-encoded.
 */
function following({ offset, size }: BlockHandle, change: number): BlockHandle {
  return { offset: offset + size + BLOCK_TRAILER_SIZE, size: size + (change % 2 ? -(change + 1) : change) / 2 };
}

function takeBlock({ arena, contents }: StandaloneSst, block: Pointer, handle: BlockHandle): ByteReader {
  const { kernels } = arena;
  const bytes = Buffer.from(arena.slice(kernels.blockData(block) >>> 0, kernels.blockEntriesLength(block)));
  arena.free(block);
  return new ByteReader(bytes, contents.malformedAt(handle));
}

function malformedKey({ contents }: StandaloneSst, handle: BlockHandle): Error {
  return contents.malformedAt(handle)('a key of the block is malformed');
}
