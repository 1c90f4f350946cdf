import type { Codec } from '../../index.js';
import type { Field, Json } from '../protobuf/schema.js';

/** A codec whose keys also have a text form, which tools print and accept on command lines. */
export interface KeyCodec<In, Out = In> extends Codec<In, Out> {
  /** The name of the encoded type, such as `Long`. */
  readonly name: string;
  /** Returns the text form of a decoded key. */
  toText(key: Out): string;
  /** Parses the text form of a key into a value that `encode` accepts. */
  fromText(text: string): In;
}

/** A codec whose values also have a lossless JSON form. */
export interface ValueCodec<In, Out = In> extends Codec<In, Out> {
  /** The name of the encoded type, such as `hadoop.ozone.KeyInfo`. */
  readonly name: string;
  /** The value's fields, if it is a protobuf message or another record with named fields. */
  readonly fields?: readonly Field[];
  /** Returns the JSON form of a decoded value. */
  toJson(value: Out): Json;
  /** Converts the JSON form of a value into a value that `encode` accepts. */
  fromJson(json: unknown): In;
}

/** A codec that serves for both keys and values. */
export type PlainCodec<In, Out = In> = KeyCodec<In, Out> & ValueCodec<In, Out>;
