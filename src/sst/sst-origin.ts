// A property of our own that says how a table came to be. Only a repair without a whole MANIFEST reads it.
// It is varints: the log number, then the number of each input.

import { ByteReader } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import type { SstContents } from './sst-contents.js';

const NAME = 'shaledb.origin';

export interface SstOrigin {
  /** When the table was begun, all that its family had written to logs below this one was in tables. */
  readonly logNumber: number;
  /** The tables that it replaces, together with the other outputs of its job. A flush has none. */
  readonly inputs: readonly number[];
}

export function originProperty({ logNumber, inputs }: SstOrigin): [string, Buffer] {
  const writer = new ByteWriter().varint(logNumber);
  for (const number of inputs) writer.varint(number);
  return [NAME, writer.view()];
}

export function readOrigin(contents: SstContents): SstOrigin | undefined {
  const stored = contents.stored.get(NAME);
  if (!stored) return undefined;
  const reader = new ByteReader(stored, contents.malformedAt(contents.sstFile.footer.metaindex));
  const origin = { logNumber: reader.varint(), inputs: [] as number[] };
  while (reader.remaining > 0) origin.inputs.push(reader.varint());
  return origin;
}
