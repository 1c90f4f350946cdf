// The parts of proto2 that Ozone's records use, and the TypeScript types that follow from a schema.

/** Any value that JSON holds. */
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
  readonly kind: 'enum';
  readonly name: string;
  /** In the order of declaration. */
  readonly numbers: ReadonlyMap<Name, number>;
  readonly names: ReadonlyMap<number, Name>;
}

/** The shape of a message, without the types of its values. */
export interface MessageSchema {
  readonly kind: 'message';
  /** With its package, such as `hadoop.ozone.KeyInfo`. */
  readonly name: string;
  /** In the order of their numbers. */
  readonly fields: readonly Field[];
  field(nameOrNumber: string | number): Field | undefined;
}

/** The type of a field: a scalar's name, an enum or a message. */
export type FieldType = ScalarType | EnumType | MessageSchema;
export type Label = 'required' | 'optional' | 'repeated';

export interface Declared<Type extends FieldType = FieldType, Its extends Label = Label> {
  readonly number: number;
  readonly type: Type;
  readonly label: Its;
  /** Only if the schema declares one. */
  readonly default?: string | number | bigint | boolean | undefined;
}

/** One field of a message's schema. */
export interface Field extends Declared {
  readonly name: string;
  /** The message's name and its own. */
  readonly fullName: string;
}

export type Declarations = Readonly<Record<string, Declared>>;

/** A field that the schema lacks, as it was stored. */
export interface UnknownField {
  number: number;
  wireType: number;
  /** All that follows the tag, a length included. */
  data: Buffer;
  /** The number of the known field before it, or 0. Without it, the field goes last. */
  after?: number;
}

/** An enum's value is its name, or its number if the schema has no name for it. */
export type Decoded<Type> = Type extends ScalarType
  ? ScalarValues[Type]
  : Type extends EnumType<infer Name>
    ? Name | number
    : Type extends { decode(bytes: Buffer): infer Value }
      ? Value
      : never;

/** What a field of the type takes when a message is encoded. */
export type Encodable<Type> = Type extends 'bytes'
  ? Uint8Array
  : Type extends { encode(value: infer Value): unknown }
    ? Value
    : Decoded<Type>;

type Having<Fields extends Declarations, Its extends Label> = {
  [Name in keyof Fields]: Fields[Name]['label'] extends Its ? Name : never;
}[keyof Fields];

/** A field that is not stored is not there. */
export type MessageValue<Fields extends Declarations> = {
  [Name in Having<Fields, 'required'>]: Decoded<Fields[Name]['type']>;
} & { [Name in Having<Fields, 'optional'>]?: Decoded<Fields[Name]['type']> | undefined } & {
  [Name in Having<Fields, 'repeated'>]: Decoded<Fields[Name]['type']>[];
} & { $unknown?: UnknownField[] };

/** As a value, but empty lists may be left out. */
export type MessageInput<Fields extends Declarations> = {
  readonly [Name in Having<Fields, 'required'>]: Encodable<Fields[Name]['type']>;
} & { readonly [Name in Having<Fields, 'optional'>]?: Encodable<Fields[Name]['type']> | undefined } & {
  readonly [Name in Having<Fields, 'repeated'>]?: readonly Encodable<Fields[Name]['type']>[] | undefined;
} & { readonly $unknown?: readonly UnknownField[] | undefined };

export type Defaults<Fields extends Declarations> = {
  readonly [Name in Having<Fields, 'optional' | 'required'> as Fields[Name]['type'] extends MessageSchema
    ? never
    : Name]: Decoded<Fields[Name]['type']>;
};

type Default<Type> = Extract<Decoded<Type>, Declared['default']>;

export function required<const Type extends FieldType>(
  number: number,
  type: Type,
  byDefault?: NoInfer<Default<Type>>,
): Declared<Type, 'required'> {
  return { number, type, label: 'required', default: byDefault };
}

export function optional<const Type extends FieldType>(
  number: number,
  type: Type,
  byDefault?: NoInfer<Default<Type>>,
): Declared<Type, 'optional'> {
  return { number, type, label: 'optional', default: byDefault };
}

export function repeated<const Type extends FieldType>(number: number, type: Type): Declared<Type, 'repeated'> {
  return { number, type, label: 'repeated' };
}

export function enumeration<Name extends string>(name: string, values: Readonly<Record<Name, number>>): EnumType<Name> {
  const entries = Object.entries(values) as [Name, number][];
  const names = new Map(entries.map(([value, number]) => [number, value]));
  return { kind: 'enum', name, numbers: new Map(entries), names };
}
