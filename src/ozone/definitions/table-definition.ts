import { type Codec, type FamilyOptions, ShaleError } from '../../index.js';
import type { KeyCodec, ValueCodec } from '../codecs/codec.js';
import { toBytes } from '../codecs/composite-keys.js';
import { byteString } from '../codecs/plain.js';
import { MessageType } from '../protobuf/message.js';
import type { Json, MessageSchema } from '../protobuf/schema.js';
import { checkBytes, checkObject, checkProperties, checkString, invalid, mustBe, reasonOf } from '../util/checks.js';

/** One table, as `defineDatabase` takes it. */
export interface TableDeclaration<Key = unknown, Value = unknown> {
  readonly key: Key & Codec<never, unknown>;
  readonly value: Value & Codec<never, unknown>;
  readonly options?: FamilyOptions;
  /** Only some releases have it, so it is never created. */
  readonly optional?: boolean;
  /** For a table that holds several kinds of value: the codec of the one under this key. */
  readonly valueFor?: (key: Buffer) => Codec<never, unknown>;
}

const HEX_KEY = /^hex:((?:[0-9a-f]{2})*)$/i;

/** A table's name and codecs, and the text forms of its stored keys and values, for tools. */
export class TableDefinition<Key = Codec<unknown>, Value = Codec<unknown>> {
  /** Of the column family. */
  readonly name: string;
  /** The codec of its keys. */
  readonly key: Key;
  /** The codec of its values. */
  readonly value: Value;
  /** Of the column family. */
  readonly options: FamilyOptions;
  /** Whether only some releases have it, so that it is never created. */
  readonly optional: boolean;
  /** If its values are protobuf messages. */
  readonly message: MessageSchema | undefined;
  readonly #valueFor: TableDeclaration['valueFor'];

  /** @internal */
  constructor(name: string, declaration: TableDeclaration<Key, Value>) {
    checkProperties(`the table ${name}`, declaration, ['key', 'value', 'options', 'optional', 'valueFor']);
    for (const part of ['key', 'value'] as const) {
      const { encode, decode } = checkObject(`the ${part} codec of ${name}`, declaration[part]);
      if (typeof encode !== 'function' || typeof decode !== 'function') {
        throw mustBe(`the ${part} of ${name}`, 'a codec, with encode and decode', declaration[part]);
      }
    }
    this.name = name;
    this.key = declaration.key;
    this.value = declaration.value;
    this.options = declaration.options ?? {};
    this.optional = declaration.optional ?? false;
    this.message = declaration.value instanceof MessageType ? declaration.value : undefined;
    this.#valueFor = declaration.valueFor;
  }

  /** Any key has a text that `keyFromText` turns back into it: `hex:` and its bytes, if no better one does. */
  keyToText(key: Uint8Array): string {
    const bytes = checkBytes('the key', key);
    try {
      const codec = this.key as KeyCodec<unknown>;
      const text = codec.toText(codec.decode(bytes));
      if (this.keyFromText(text).equals(bytes)) return text;
    } catch {
      // The codec has no text form, or the key does not fit it.
    }
    return `hex:${bytes.toString('hex')}`;
  }

  /** The stored key that `keyToText` gave this for. */
  keyFromText(text: string): Buffer {
    const hex = HEX_KEY.exec(checkString('the key', text))?.[1];
    if (hex !== undefined) return Buffer.from(hex, 'hex');
    const codec = this.key as KeyCodec<unknown>;
    if (!codec.fromText) throw invalid(`a key of ${this.name} must be given as hex:<its bytes>`);
    return this.#trying('key', () => toBytes(codec.encode(codec.fromText(text))));
  }

  /** The codec of the value under a key. One without a JSON form gives way to `ByteString`. */
  valueCodec(key?: Uint8Array): ValueCodec<unknown> {
    const codec = (key && this.#valueFor?.(checkBytes('the key', key))) ?? this.value;
    return ((codec as ValueCodec<unknown>).toJson === undefined ? byteString : codec) as ValueCodec<unknown>;
  }

  /** A stored value as JSON, by the codec for its key. */
  valueToJson(value: Uint8Array, key?: Uint8Array): Json {
    const codec = this.valueCodec(key);
    return this.#trying('value', () => codec.toJson(codec.decode(checkBytes('the value', value))));
  }

  /** The stored form of a value that is given as JSON. */
  valueFromJson(json: unknown, key?: Uint8Array): Buffer {
    const codec = this.valueCodec(key);
    return this.#trying('value', () => toBytes(codec.encode(codec.fromJson(json))));
  }

  #trying<Result>(what: string, convert: () => Result): Result {
    try {
      return convert();
    } catch (error) {
      throw error instanceof ShaleError ? error : invalid(`a ${what} of ${this.name}: ${reasonOf(error)}`, error);
    }
  }
}
