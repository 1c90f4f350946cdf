import { checkBytes, checkString, invalid } from '../util/checks.js';
import { fromBinary, toBinary } from './binary.js';
import { generateDecoder } from './generated-decoder.js';
import { generateEncoder } from './generated-encoder.js';
import { fromJson, toJson } from './json.js';
import { Layout } from './layout.js';
import type { Declarations, Defaults, Field, Json, MessageInput, MessageSchema, MessageValue } from './schema.js';

/** A proto2 message: its schema, and the codec of its values, which are plain objects. */
export class MessageType<Fields extends Declarations = Declarations> implements MessageSchema {
  /** Tells a message from an enum. */
  readonly kind = 'message';
  /** With its package, such as `hadoop.ozone.KeyInfo`. */
  readonly name: string;
  /** In the order of their numbers. */
  readonly fields: readonly Field[];
  /** What Ozone takes each absent scalar or enum to be: its declared default, or else zero or the first name. */
  readonly defaults: Defaults<Fields>;
  readonly #layout: Layout;
  #encodeUsual: ReturnType<typeof generateEncoder> | undefined;
  #decodeUsual: ReturnType<typeof generateDecoder> | undefined;

  /** Use `proto.message`. */
  constructor(name: string, declarations: Fields) {
    this.name = checkString("a message's name", name);
    this.#layout = new Layout(this, name, declarations);
    this.fields = this.#layout.fields;
    const plain = this.#layout.slots.filter((slot) => slot.scalar && slot.label !== 'repeated');
    const defaults = plain.map((slot) => [slot.name, slot.default ?? slot.scalar?.zero]);
    this.defaults = Object.freeze(Object.fromEntries(defaults));
  }

  /** The field of that name or number, if there is one. */
  field(nameOrNumber: string | number): Field | undefined {
    return this.fields.find(({ name, number }) => name === nameOrNumber || number === nameOrNumber);
  }

  /** The value in protobuf's wire format. A small result is a view of a larger block. */
  encode(value: MessageInput<Fields>): Uint8Array {
    this.#encodeUsual ??= generateEncoder(this.#layout);
    return this.#encodeUsual(value) ?? toBinary(this.#layout, value);
  }

  /** The value's `bytes` fields are views of the argument. */
  decode(bytes: Uint8Array): MessageValue<Fields> {
    const buffer = Buffer.isBuffer(bytes) ? bytes : checkBytes(`an encoded ${this.name}`, bytes);
    this.#decodeUsual ??= generateDecoder(this.#layout);
    return (this.#decodeUsual(buffer) ?? fromBinary(this.#layout, buffer)) as MessageValue<Fields>;
  }

  /** The value as JSON that `fromJson` turns back without loss. */
  toJson(value: MessageInput<Fields>): Record<string, Json> {
    return toJson(this.#layout, this.name, value);
  }

  /** The value that `toJson` gave this for. What does not fit the schema is refused. */
  fromJson(json: unknown): MessageValue<Fields> {
    return fromJson(this.#layout, this.name, json) as MessageValue<Fields>;
  }

  /** The value's JSON, as a string. */
  toText(value: MessageInput<Fields>): string {
    return JSON.stringify(this.toJson(value));
  }

  /** The value that `toText` gave this for. */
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

export function message<Fields extends Declarations>(name: string, fields: Fields): MessageType<Fields> {
  return new MessageType(name, fields);
}
