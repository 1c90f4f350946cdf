// Finds which compression codec the owner of a LevelDB directory, the program that created it, is able to read.
//
// Such a directory records no options, and a build of LevelDB may lack any codec. The only evidence is a block that the
// owner compressed. Blocks that we compressed prove nothing, since our caller may have chosen their codec. So each SST
// that we write there records the owner's codec in a property, and the evidence survives when compaction removes the
// owner's SSTs.

import { LEVELDB_BLOCK_TYPES, levelDbCodecOf } from '../compression/leveldb-codecs.js';
import { ByteReader } from '../format/byte-reader.js';
import type { Arena } from '../kernels/arena.js';
import type { LevelDbCodec } from '../options/settings.js';
import { type BlockHandle, readHandle } from './footer.js';
import type { SstContents } from './sst-contents.js';

const NAME = 'shaledb.leveldb.codec';
/** The most data blocks that are examined in one SST. */
const MAX_SAMPLES = 64;

/** Returns the name and the value of the property that records the owner's codec. */
export const ownersCodecProperty = (codec: LevelDbCodec): [string, Buffer] => [NAME, Buffer.from(codec)];

/** Returns at most `count` of the items, evenly spaced from the first to the last. */
export function evenSample<T>(items: readonly T[], count: number): readonly T[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, at) => items[Math.round((at * (items.length - 1)) / (count - 1))] as T);
}

/**
 * Returns the codec that an SST shows the directory's owner to have, or undefined if it shows none. Throws if the block
 * that would be the evidence is damaged.
 */
export function ownersCodecIn(arena: Arena, contents: SstContents): LevelDbCodec | undefined {
  const { sstFile, index, stored } = contents;
  if (stored.size > 0 || !sstFile.isLevelDb) {
    const passedOn = contents.text(NAME) ?? '';
    return Object.hasOwn(LEVELDB_BLOCK_TYPES, passedOn) ? (passedOn as LevelDbCodec) : undefined;
  }
  const codecOf = ({ offset, size }: BlockHandle): LevelDbCodec | undefined => {
    const at = sstFile.readStored(offset, size);
    const codec = levelDbCodecOf(arena.bytes[at + size] as number, arena.slice(at, size));
    if (codec) arena.free(sstFile.readBlock(offset, size));
    return codec;
  };
  let codec = codecOf(index);
  if (codec) return codec;
  for (const [, handle] of evenSample(sstFile.readEntries(index), MAX_SAMPLES)) {
    codec ??= codecOf(readHandle(new ByteReader(handle, contents.malformedAt(index))));
  }
  return codec ?? codecOf(sstFile.footer.metaindex);
}
