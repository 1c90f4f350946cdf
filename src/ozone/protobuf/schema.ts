// The parts of proto2 that Ozone's records use, and the TypeScript types that follow from a schema.

/** Any value that JSON can hold. */
export type Json = string | number | boolean | null | Json[] | { [name: string]: Json };

interface ScalarValues {
  string: string;
  bytes: Buffer;
  bool: boolean;
  int32: number;
  uint32: number;
  int64: bigint;
  uint64: bigint;
}

export type ScalarType = keyof ScalarValues;

/** A protobuf enum: its names and their numbers. */
export interface EnumType<Name extends string = string> {
  /** The tag that tells an enum type from a message type. */
  readonly kind: 'enum';
  /** The enum's name with its package. */
  readonly name: string;
  /** The number of each name, in the order of declaration. */
  readonly numbers: ReadonlyMap<Name, number>;
  /** The name of each number. */
  readonly names: ReadonlyMap<number, Name>;
}

/** The shape of a message, without the types of its values. */
export interface MessageSchema {
  /** The tag that tells a message type from an enum type. */
  readonly kind: 'message';
  /** The message's name with its package, such as `hadoop.ozone.KeyInfo`. */
  readonly name: string;
  /** The message's fields, in the order of their numbers. */
  readonly fields: readonly Field[];
  /** Returns the field with this name or number, or undefined if there is none. */
  field(nameOrNumber: string | number): Field | undefined;
}

/** The type of a field: a scalar's name, an enum or a message. */
export type FieldType = ScalarType | EnumType | MessageSchema;
export type Label = 'required' | 'optional' | 'repeated';

/** A field as `required`, `optional` or `repeated` declares it, before a message gives it a name. */
export interface Declared<Type extends FieldType = FieldType, Its extends Label = Label> {
  /** The field's number on the wire. */
  readonly number: number;
  /** The type of the field's values. */
  readonly type: Type;
  /** Whether the field is required, optional or repeated. */
  readonly label: Its;
  /** The field's default, if the schema declares one. */
  readonly default?: string | number | bigint | boolean | undefined;
}

/** One field of a message's schema. */
export interface Field extends Declared {
  /** The field's name, which is its property in a decoded value. */
  readonly name: string;
  /** The message's name, a dot and the field's name. */
  readonly fullName: string;
}

export type Declarations = Readonly<Record<string, Declared>>;

/** A stored field that the schema does not declare. It is kept so that encoding the value again loses nothing. */
export interface UnknownField {
  /** The field's number on the wire. */
  number: number;
  /** The field's protobuf wire type. */
  wireType: number;
  /** The bytes that follow the field's tag, including the length of a length-delimited value. */
  data: Buffer;
  /**
   * The number of the known field that came before this one, or 0 if none did. If absent, the field is written last.
   */
  after?: number;
}

/**
 * The TypeScript type of a decoded field or message. An enum decodes to its name, or to its number if the schema has no
 * name for it.
 */
export type Decoded<Type> = Type extends ScalarType
  ? ScalarValues[Type]
  : Type extends EnumType<infer Name>
    ? Name | number
    : Type extends { decode(bytes: Buffer): infer Value }
      ? Value
      : never;

/** The TypeScript type that a field or message accepts for encoding. */
export type Encodable<Type> = Type extends 'bytes'
  ? Uint8Array
  : Type extends { encode(value: infer Value): unknown }
    ? Value
    : Decoded<Type>;

type Having<Fields extends Declarations, Its extends Label> = {
  [Name in keyof Fields]: Fields[Name]['label'] extends Its ? Name : never;
}[keyof Fields];

/** A decoded message. An optional field that was not stored is absent: defaults are not filled in. */
export type MessageValue<Fields extends Declarations> = {
  // Mapping over `keyof Pick<…>` rather than over the names makes editors show each field's own doc comment.
  -readonly [Name in keyof Pick<Fields, Having<Fields, 'required'>>]: Decoded<Fields[Name]['type']>;
} & {
  -readonly [Name in keyof Pick<Fields, Having<Fields, 'optional'>>]?: Decoded<Fields[Name]['type']> | undefined;
} & {
  -readonly [Name in keyof Pick<Fields, Having<Fields, 'repeated'>>]: Decoded<Fields[Name]['type']>[];
} & {
  /** The stored fields that the schema does not declare. */
  $unknown?: UnknownField[];
};

/** A message to encode. It is like a decoded message, but empty lists may be left out. */
export type MessageInput<Fields extends Declarations> = {
  readonly [Name in Having<Fields, 'required'>]: Encodable<Fields[Name]['type']>;
} & { readonly [Name in Having<Fields, 'optional'>]?: Encodable<Fields[Name]['type']> | undefined } & {
  readonly [Name in Having<Fields, 'repeated'>]?: readonly Encodable<Fields[Name]['type']>[] | undefined;
} & {
  /** Fields to store that the schema does not declare. */
  readonly $unknown?: readonly UnknownField[] | undefined;
};

export type Defaults<Fields extends Declarations> = {
  readonly [Name in Having<Fields, 'optional' | 'required'> as Fields[Name]['type'] extends MessageSchema
    ? never
    : Name]: Decoded<Fields[Name]['type']>;
};

type Default<Type> = Extract<Decoded<Type>, Declared['default']>;

/** Declares a required field from its number, its type and an optional default. */
export function required<const Type extends FieldType>(
  number: number,
  type: Type,
  byDefault?: NoInfer<Default<Type>>,
): Declared<Type, 'required'> {
  return { number, type, label: 'required', default: byDefault };
}

/** Declares an optional field from its number, its type and an optional default. */
export function optional<const Type extends FieldType>(
  number: number,
  type: Type,
  byDefault?: NoInfer<Default<Type>>,
): Declared<Type, 'optional'> {
  return { number, type, label: 'optional', default: byDefault };
}

/** Declares a repeated field from its number and the type of its items. */
export function repeated<const Type extends FieldType>(number: number, type: Type): Declared<Type, 'repeated'> {
  return { number, type, label: 'repeated' };
}

/** Declares an enum type from its full name and the number of each of its values. */
export function enumeration<Name extends string>(name: string, values: Readonly<Record<Name, number>>): EnumType<Name> {
  const entries = Object.entries(values) as [Name, number][];
  const names = new Map(entries.map(([value, number]) => [number, value]));
  return { kind: 'enum', name, numbers: new Map(entries), names };
}
