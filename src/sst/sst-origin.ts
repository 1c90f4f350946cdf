// The property `shaledb.origin`, which records the flush or compaction that wrote an SST. Recovery and repair use it to
// judge an SST that the MANIFEST does not list. Its value is:
//
//   varint        the column family's log number
//   varint each   the file numbers of the inputs, up to the end of the value

import { ByteReader } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import type { SstContents } from './sst-contents.js';

const NAME = 'shaledb.origin';

export interface SstOrigin {
  /** When the SST was begun, everything that its column family had written to WALs with lower numbers was in SSTs. */
  readonly logNumber: number;
  /** The SSTs that this one and the other outputs of its compaction replace. A flush has no inputs. */
  readonly inputs: readonly number[];
}

export function originProperty({ logNumber, inputs }: SstOrigin): [string, Buffer] {
  const writer = new ByteWriter().varint(logNumber);
  for (const number of inputs) writer.varint(number);
  return [NAME, writer.view()];
}

/** Returns an SST's origin, or undefined if the SST has no such property. */
export function readOrigin(contents: SstContents): SstOrigin | undefined {
  const stored = contents.stored.get(NAME);
  if (!stored) return undefined;
  const reader = new ByteReader(stored, contents.malformedAt(contents.sstFile.footer.metaindex));
  const origin = { logNumber: reader.varint(), inputs: [] as number[] };
  while (reader.remaining > 0) origin.inputs.push(reader.varint());
  return origin;
}
