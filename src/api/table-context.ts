import { isUint8Array } from 'node:util/types';
import type { Codec } from '../codecs/codecs.js';
import { misordersRange } from '../codecs/encodings.js';
import type { Engine } from '../engine/engine.js';
import type { Data } from '../format/text.js';
import type { Found, ValueForm } from '../read/reader.js';
import type { Family } from '../state/family.js';
import { checkIntact, checkKeys } from '../util/check.js';
import { asShaleError, invalidArgument, typeName } from '../util/errors.js';
import { MAX_KEY_SIZE, roomFor } from '../wal/write-batch.js';
import { checkOperand } from './operands.js';

/**
 * The engine, the column family and the two codecs behind a table. The table shares it with its batches, cursors and
 * transactions. Whatever a codec throws leaves this class as a ShaleError.
 */
export class TableContext<Key, Value, KeyOut, ValueOut> {
  readonly engine: Engine;
  readonly family: Family;
  /** Whether the engine should hand keys over as strings, for the key codec's `decodeText`. */
  readonly keysAsText: boolean;
  readonly valueForm: ValueForm;
  readonly #key: Codec<Key, KeyOut>;
  readonly #value: Codec<Value, ValueOut>;

  constructor(engine: Engine, family: Family, key: Codec<Key, KeyOut>, value: Codec<Value, ValueOut>) {
    this.engine = engine;
    this.family = family;
    this.#key = key;
    this.#value = value;
    this.keysAsText = key.decodeText !== undefined;
    this.valueForm = value.decodeText ? 'text' : 'bytes';
  }

  /** Encodes a key. The result may be the caller's or the codec's own buffer, so use it at once. */
  encodeKey(key: Key): Data {
    return encode(this.#key, key, 'the key');
  }

  /** Encodes a key whose value will be encoded next. The key is copied, since users' codecs may reuse one buffer. */
  encodeKeyOfPair(key: Key): Data {
    const data = this.encodeKey(key);
    return typeof data === 'string' || data === key ? data : Buffer.from(data);
  }

  /** Encodes a key into a string or a private copy, which stays valid if the caller or the codec changes its buffer. */
  holdKey(key: Key): string | Buffer {
    const data = this.encodeKey(key);
    roomFor(data, 'key', MAX_KEY_SIZE);
    return typeof data === 'string' ? data : Buffer.from(data);
  }

  /** Encodes a key into a new buffer that belongs to the caller. */
  copyKey(key: Key): Buffer {
    const encoded = this.holdKey(key);
    return typeof encoded === 'string' ? Buffer.from(encoded) : encoded;
  }

  /** Encodes the bounds of a range delete. Throws if the key codec's bytes would put other keys between them. */
  copyBounds(start: Key, end: Key): [Buffer, Buffer] {
    const bounds: [Buffer, Buffer] = [this.copyKey(start), this.copyKey(end)];
    if (!misordersRange(this.#key, start, end)) return bounds;
    throw invalidArgument(
      'the bytes of codecs.counter do not sort as its numbers do, so deleteRange would remove other keys than those ' +
        'in the range: delete each key, or use codecs.int64 for keys',
    );
  }

  encodeValue(value: Value): Data {
    return encode(this.#value, value, 'the value');
  }

  /** Encodes a merge operand. Throws if the family's merge operator would make a wrong value from those bytes. */
  encodeOperand(operand: Value): Data {
    const data = this.encodeValue(operand);
    checkOperand(this.family, this.#value, operand, data);
    return data;
  }

  decodeKey(found: Found): KeyOut {
    const codec = this.#key;
    try {
      return typeof found === 'string' ? (codec.decodeText?.(found) as KeyOut) : codec.decode(found);
    } catch (error) {
      throw asShaleError(error, 'INVALID_ARGUMENT', 'the key codec cannot decode a stored key');
    }
  }

  decodeValue(found: Found): ValueOut {
    const codec = this.#value;
    try {
      return typeof found === 'string' ? (codec.decodeText?.(found) as ValueOut) : codec.decode(found);
    } catch (error) {
      throw asShaleError(error, 'INVALID_ARGUMENT', 'the value codec cannot decode a stored value');
    }
  }
}

function encode<In>(codec: Codec<In, unknown>, value: In, what: string): Data {
  let data: unknown;
  try {
    data = codec.encode(value);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    throw Object.assign(invalidArgument(`${what} cannot be encoded: ${reason}`), { cause });
  }
  if (typeof data !== 'string' && !(data instanceof Uint8Array || isUint8Array(data))) {
    throw invalidArgument(`${what} codec must return a string or a Uint8Array, not ${typeName(data)}`);
  }
  checkIntact(what, data);
  return data;
}

export function checkCodecs(given: unknown): void {
  checkKeys("a table's codecs", given, ['key', 'value']);
  for (const name of ['key', 'value']) {
    const codec = (given as Record<string, Partial<Codec<unknown>> | undefined> | undefined)?.[name];
    if (typeof codec?.encode !== 'function' || typeof codec.decode !== 'function') {
      throw invalidArgument(`${name} must be a codec, with encode and decode, not ${typeName(codec)}`);
    }
  }
}
