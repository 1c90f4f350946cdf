import { type Codec, type FamilyOptions, ShaleError } from '../../index.js';
import type { KeyCodec, ValueCodec } from '../codecs/codec.js';
import { toBytes } from '../codecs/composite-keys.js';
import { byteString } from '../codecs/plain.js';
import { MessageType } from '../protobuf/message.js';
import type { Json, MessageSchema } from '../protobuf/schema.js';
import { checkBytes, checkObject, checkProperties, checkString, invalid, mustBe, reasonOf } from '../util/checks.js';

/** The declaration of one typed table, as passed to `defineDatabase`. */
export interface TableDeclaration<Key = unknown, Value = unknown> {
  /** The codec of the table's keys. */
  readonly key: Key & Codec<never, unknown>;
  /** The codec of the table's values. */
  readonly value: Value & Codec<never, unknown>;
  /** The options of the table's column family. */
  readonly options?: FamilyOptions;
  /** Whether only some releases have this table. Opening a database never creates an optional table. */
  readonly optional?: boolean;
  /** Chooses the codec of the value under a stored key, for a table that holds several kinds of value. */
  readonly valueFor?: (key: Buffer) => Codec<never, unknown>;
}

const HEX_KEY = /^hex:((?:[0-9a-f]{2})*)$/i;

/** Describes one typed table, and converts its stored keys and values to and from text for tools. */
export class TableDefinition<Key = Codec<unknown>, Value = Codec<unknown>> {
  /** The name of this table's column family. */
  readonly name: string;
  /** The codec of this table's keys. */
  readonly key: Key;
  /** The codec of this table's values. */
  readonly value: Value;
  /** The options of this table's column family. */
  readonly options: FamilyOptions;
  /** Whether only some releases have this table. Opening a database never creates an optional table. */
  readonly optional: boolean;
  /** The schema of this table's values if they are protobuf messages, and otherwise undefined. */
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

  /**
   * Converts a stored key to text that `keyFromText` converts back to the same bytes. If the key's codec cannot give
   * such a text, the result is `hex:` followed by the key in hexadecimal.
   */
  keyToText(key: Uint8Array): string {
    const bytes = checkBytes('the key', key);
    try {
      const codec = this.key as KeyCodec<unknown>;
      const text = codec.toText(codec.decode(bytes));
      if (this.keyFromText(text).equals(bytes)) return text;
    } catch {
      // The codec has no text form, or cannot decode this key. Fall back to hexadecimal.
    }
    return `hex:${bytes.toString('hex')}`;
  }

  /** Converts the result of `keyToText` back to the stored key. */
  keyFromText(text: string): Buffer {
    const hex = HEX_KEY.exec(checkString('the key', text))?.[1];
    if (hex !== undefined) return Buffer.from(hex, 'hex');
    const codec = this.key as KeyCodec<unknown>;
    if (!codec.fromText) throw invalid(`a key of ${this.name} must be given as hex:<its bytes>`);
    return this.#convert('key', () => toBytes(codec.encode(codec.fromText(text))));
  }

  /** Returns the codec of the value under a stored key, or the `ByteString` codec if that codec has no JSON form. */
  valueCodec(key?: Uint8Array): ValueCodec<unknown> {
    const codec = (key && this.#valueFor?.(checkBytes('the key', key))) ?? this.value;
    return ((codec as ValueCodec<unknown>).toJson === undefined ? byteString : codec) as ValueCodec<unknown>;
  }

  /** Converts a stored value to JSON. Pass the stored key too if the type of the value depends on it. */
  valueToJson(value: Uint8Array, key?: Uint8Array): Json {
    const codec = this.valueCodec(key);
    return this.#convert('value', () => codec.toJson(codec.decode(checkBytes('the value', value))));
  }

  /** Converts the result of `valueToJson` back to the stored value. */
  valueFromJson(json: unknown, key?: Uint8Array): Buffer {
    const codec = this.valueCodec(key);
    return this.#convert('value', () => toBytes(codec.encode(codec.fromJson(json))));
  }

  #convert<Result>(what: string, convert: () => Result): Result {
    try {
      return convert();
    } catch (error) {
      throw error instanceof ShaleError ? error : invalid(`a ${what} of ${this.name}: ${reasonOf(error)}`, error);
    }
  }
}
