// Where old databases hold either of two things.

import { ChunkInfoList } from '../messages/datanode.js';
import { OMTokenProto } from '../messages/om.js';
import type { Decoded, Encodable } from '../protobuf/schema.js';
import { checkString } from '../util/checks.js';
import type { KeyCodec, ValueCodec } from './codec.js';
import { toBytes } from './composite-keys.js';
import { long } from './plain.js';

type Token = typeof OMTokenProto;
type Chunks = typeof ChunkInfoList;

/** A token in Hadoop's older form stays bytes. */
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

/** A block's id, or the text of a counter or of a block on its way out. */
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

/** A deleted block's chunks or, from before those were kept, its id as text. */
export const deletedBlock: ValueCodec<Encodable<Chunks> | string, Decoded<Chunks> | string> = {
  name: ChunkInfoList.name,
  fields: ChunkInfoList.fields,
  encode: (value) => (typeof value === 'string' ? String(long.fromText(value)) : ChunkInfoList.encode(value)),
  decode: (bytes) => (/^-?\d+$/.test(bytes.toString('latin1')) ? bytes.toString() : ChunkInfoList.decode(bytes)),
  toJson: (value) => (typeof value === 'string' ? value : ChunkInfoList.toJson(value)),
  fromJson: (json) => (typeof json === 'string' ? json : ChunkInfoList.fromJson(json)),
};
