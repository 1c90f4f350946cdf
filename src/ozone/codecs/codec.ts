import type { Codec } from '../../index.js';
import type { Field, Json } from '../protobuf/schema.js';

/** A codec whose keys have a text form, for people and command lines. */
export interface KeyCodec<In, Out = In> extends Codec<In, Out> {
  readonly name: string;
  toText(key: Out): string;
  fromText(text: string): In;
}

/** A codec whose values have a JSON form that loses nothing. */
export interface ValueCodec<In, Out = In> extends Codec<In, Out> {
  readonly name: string;
  /** Of a message, or of a record with a layout of its own. */
  readonly fields?: readonly Field[];
  toJson(value: Out): Json;
  fromJson(json: unknown): In;
}

export type PlainCodec<In, Out = In> = KeyCodec<In, Out> & ValueCodec<In, Out>;
