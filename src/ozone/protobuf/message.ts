import { checkBytes, checkString, invalid } from '../util/checks.js';
import { fromBinary, toBinary } from './binary.js';
import { generateDecoder } from './generated-decoder.js';
import { generateEncoder } from './generated-encoder.js';
import { fromJson, toJson } from './json.js';
import { Layout } from './layout.js';
import type { Declarations, Defaults, Field, Json, MessageInput, MessageSchema, MessageValue } from './schema.js';

/** A proto2 message type: its schema, and the codec of its values, which are plain objects. */
export class MessageType<Fields extends Declarations = Declarations> implements MessageSchema {
  /** The tag that tells a message type from an enum type. */
  readonly kind = 'message';
  /** The message's name with its package, such as `hadoop.ozone.KeyInfo`. */
  readonly name: string;
  /** The message's fields, in the order of their numbers. */
  readonly fields: readonly Field[];
  /**
   * The value that Ozone assumes for each absent scalar or enum field: its declared default, or else zero or the enum's
   * first name.
   */
  readonly defaults: Defaults<Fields>;
  readonly #layout: Layout;
  #fastEncode: ReturnType<typeof generateEncoder> | undefined;
  #fastDecode: ReturnType<typeof generateDecoder> | undefined;

  /** Do not call this constructor: declare a message type with `proto.message`. */
  constructor(name: string, declarations: Fields) {
    this.name = checkString("a message's name", name);
    this.#layout = new Layout(this, name, declarations);
    this.fields = this.#layout.fields;
    const plain = this.#layout.slots.filter((slot) => slot.scalar && slot.label !== 'repeated');
    const defaults = plain.map((slot) => [slot.name, slot.default ?? slot.scalar?.zero]);
    this.defaults = Object.freeze(Object.fromEntries(defaults));
  }

  /** Returns the field with this name or number, or undefined if there is none. */
  field(nameOrNumber: string | number): Field | undefined {
    return this.fields.find(({ name, number }) => name === nameOrNumber || number === nameOrNumber);
  }

  /** Encodes a value in protobuf's wire format. A small result is a view of a larger, shared buffer. */
  encode(value: MessageInput<Fields>): Uint8Array {
    this.#fastEncode ??= generateEncoder(this.#layout);
    return this.#fastEncode(value) ?? toBinary(this.#layout, value);
  }

  /** Decodes a value from protobuf's wire format. Its `bytes` fields are views of the argument, not copies. */
  decode(bytes: Uint8Array): MessageValue<Fields> {
    const buffer = Buffer.isBuffer(bytes) ? bytes : checkBytes(`an encoded ${this.name}`, bytes);
    this.#fastDecode ??= generateDecoder(this.#layout);
    return (this.#fastDecode(buffer) ?? fromBinary(this.#layout, buffer)) as MessageValue<Fields>;
  }

  /** Converts a value to JSON, which `fromJson` converts back without loss. */
  toJson(value: MessageInput<Fields>): Record<string, Json> {
    return toJson(this.#layout, this.name, value);
  }

  /** Converts the result of `toJson` back to a value. Throws if the JSON does not fit the schema. */
  fromJson(json: unknown): MessageValue<Fields> {
    return fromJson(this.#layout, this.name, json) as MessageValue<Fields>;
  }

  /** Returns the result of `toJson` as a string. */
  toText(value: MessageInput<Fields>): string {
    return JSON.stringify(this.toJson(value));
  }

  /** Converts the result of `toText` back to a value. */
  fromText(text: string): MessageValue<Fields> {
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch (error) {
      throw invalid(`the text of a ${this.name} must be JSON`, error);
    }
    return this.fromJson(json);
  }
}

/** Declares a message type from its full name and its fields. */
export function message<Fields extends Declarations>(name: string, fields: Fields): MessageType<Fields> {
  return new MessageType(name, fields);
}
