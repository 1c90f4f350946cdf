// Codecs for keys and values that have two possible encodings, because older Ozone releases wrote them differently.

import { ChunkInfoList } from '../messages/datanode.js';
import { OMTokenProto } from '../messages/om.js';
import type { Decoded, Encodable } from '../protobuf/schema.js';
import { checkString } from '../util/checks.js';
import type { KeyCodec, ValueCodec } from './codec.js';
import { toBytes } from './composite-keys.js';
import { long } from './plain.js';

type Token = typeof OMTokenProto;
type Chunks = typeof ChunkInfoList;

/** A key of `dTokenTable` is an `OMTokenProto`, or else a token in Hadoop's older form, which is left as bytes. */
export const tokenKey: KeyCodec<Encodable<Token> | Uint8Array, Decoded<Token> | Buffer> = {
  name: OMTokenProto.name,
  encode: (key) => (key instanceof Uint8Array ? key : OMTokenProto.encode(key)),
  decode(bytes) {
    try {
      const token = OMTokenProto.decode(bytes);
      return bytes.equals(OMTokenProto.encode(token)) ? token : bytes;
    } catch {
      return bytes;
    }
  },
  toText: (key) => (key instanceof Uint8Array ? `hex:${toBytes(key).toString('hex')}` : OMTokenProto.toText(key)),
  fromText: (text) => OMTokenProto.fromText(text),
};

/**
 * A key in datanode schema one is either a block's local id as an 8-byte `Long`, or text: the name of a counter,
 * `#deleting#<local id>` or `#deleted#<local id>`.
 */
export const schemaOneKey: KeyCodec<bigint | string> = {
  name: 'SchemaOneKey',
  encode: (key) => (typeof key === 'bigint' ? long.encode(key) : checkString('a key that is no bigint', key)),
  decode(bytes) {
    const text = bytes.toString();
    return bytes.length === 8 && !/^#\w+#\d+$/.test(text) ? long.decode(bytes) : text;
  },
  toText: String,
  fromText: (text) => (/^-?\d+$/.test(text) ? long.fromText(text) : text),
};

/** A deleted block's value is its list of chunks or, in older databases, its local id as decimal text. */
export const deletedBlock: ValueCodec<Encodable<Chunks> | string, Decoded<Chunks> | string> = {
  name: ChunkInfoList.name,
  fields: ChunkInfoList.fields,
  encode: (value) => (typeof value === 'string' ? String(long.fromText(value)) : ChunkInfoList.encode(value)),
  decode: (bytes) => (/^-?\d+$/.test(bytes.toString('latin1')) ? bytes.toString() : ChunkInfoList.decode(bytes)),
  toJson: (value) => (typeof value === 'string' ? value : ChunkInfoList.toJson(value)),
  fromJson: (json) => (typeof json === 'string' ? json : ChunkInfoList.fromJson(json)),
};
