// A LevelDB directory records no options, and a build may lack any codec. Only a block that its owner compressed shows
// that the owner can read such a block. Our own blocks show nothing, since the caller may have named their codec, so
// our tables pass on what the owner's showed, in a property that outlives those tables.

import { LEVELDB_BLOCK_TYPES, levelDbCodecOf } from '../compression/leveldb-codecs.js';
import { ByteReader } from '../format/byte-reader.js';
import type { Arena } from '../kernels/arena.js';
import type { LevelDbCodec } from '../options/settings.js';
import { type BlockHandle, readHandle } from './footer.js';
import type { SstContents } from './sst-contents.js';

const NAME = 'shaledb.leveldb.codec';
/** The data blocks of one table that are looked at. */
const MAX_SAMPLES = 64;

export const ownersCodecProperty = (codec: LevelDbCodec): [string, Buffer] => [NAME, Buffer.from(codec)];

/** At most `count` of the items, evenly spaced from the first to the last. */
export function evenSample<T>(items: readonly T[], count: number): readonly T[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, at) => items[Math.round((at * (items.length - 1)) / (count - 1))] as T);
}

/** The codec that a table shows the owner of its directory to have. Throws if the block that shows it is not sound. */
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
