// Random messages, and two encodings of them that share no code with ours.
import { create, createFileRegistry, toBinary } from '@bufbuild/protobuf';
import {
  FieldDescriptorProto_Label,
  FieldDescriptorProto_Type,
  FileDescriptorProtoSchema,
} from '@bufbuild/protobuf/wkt';
import fc from 'fast-check';
import { messages } from '#dist/ozone/index.js';

export const MESSAGES = Object.values(messages).filter((type) => type.kind === 'message');

const bytes = fc.uint8Array({ maxLength: 8 }).map((array) => Buffer.from(array));

const SCALARS = {
  string: fc.oneof(fc.string({ unit: 'binary', maxLength: 5 }), fc.constantFrom('\ufeffa', '\ufffd', 'é'.repeat(70))),
  bytes,
  bool: fc.boolean(),
  int32: fc.integer(),
  uint32: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
  int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  uint64: fc.bigInt(0n, 2n ** 64n - 1n),
};

/** Values of a type, with fields there or not at random. */
export function valuesOf(type) {
  if (typeof type === 'string') return SCALARS[type];
  if (type.kind === 'enum') return fc.constantFrom(...type.numbers.keys());
  const model = type.fields.map(({ name, label, type: its }) => [
    name,
    label === 'repeated' ? fc.array(valuesOf(its), { maxLength: 2 }) : valuesOf(its),
  ]);
  const requiredKeys = type.fields.filter(({ label }) => label !== 'optional').map(({ name }) => name);
  return fc.record(Object.fromEntries(model), { requiredKeys, noNullPrototype: true });
}

function varint(number) {
  const digits = [];
  let rest = BigInt.asUintN(64, BigInt(number));
  for (; rest > 127n; rest >>= 7n) digits.push(Number(rest & 127n) | 128);
  return Buffer.from([...digits, Number(rest)]);
}

const tag = (number, wireType) => varint(number * 8 + wireType);
const counted = (number, value) => Buffer.concat([tag(number, 0), varint(value)]);
const delimited = (number, content) => Buffer.concat([tag(number, 2), varint(content.length), content]);

function unknownFieldsOf(type) {
  const numbers = fc.oneof(fc.integer({ min: 1, max: 110 }), fc.constant(2 ** 29 - 1)).filter((n) => !type.field(n));
  return fc.tuple(numbers, fc.nat(4), SCALARS.uint64, bytes).map(([number, kind, value, content]) => {
    const forms = [
      [counted(number, value)],
      [tag(number, 1), Buffer.alloc(8, Number(value & 255n))],
      [delimited(number, content)],
      [tag(number, 3), counted(1, value), tag(number, 4)],
      [tag(number, 5), Buffer.alloc(4, Number(value & 255n))],
    ];
    return Buffer.concat(forms[kind]);
  });
}

function storedItemsOf({ number, type }) {
  if (type.kind === 'message') return storedFormsOf(type).map((content) => delimited(number, content));
  if (type.kind === 'enum') {
    return fc.oneof(fc.constantFrom(...type.names.keys()), fc.integer()).map((value) => counted(number, value));
  }
  const isDelimited = type === 'string' || type === 'bytes';
  return SCALARS[type].map((value) => (isDelimited ? delimited(number, Buffer.from(value)) : counted(number, value)));
}

/** Bytes as a later release could store them: with unknown enum numbers, and unknown fields anywhere at every depth. */
export function storedFormsOf(type) {
  const COUNTS = { required: [1, 1], optional: [0, 1], repeated: [0, 2] };
  const known = type.fields.map((field) => {
    const [minLength, maxLength] = COUNTS[field.label];
    return fc.array(storedItemsOf(field), { minLength, maxLength }).map((items) => Buffer.concat(items));
  });
  const unknown = fc.array(fc.tuple(fc.nat(known.length), unknownFieldsOf(type)), { maxLength: 2 });
  return fc.tuple(fc.tuple(...known), unknown).map(([fields, insertions]) => {
    const all = [...fields];
    for (const [index, field] of insertions) all.splice(index, 0, field);
    return Buffer.concat(all);
  });
}

const flat = (type) => type.name.replaceAll('.', '_');

const registry = createFileRegistry(
  create(FileDescriptorProtoSchema, {
    name: 'ozone.proto',
    messageType: MESSAGES.map((type) => ({
      name: flat(type),
      field: type.fields.map(({ name, number, label, type: its }) => ({
        name,
        number,
        label: FieldDescriptorProto_Label[label.toUpperCase()],
        // On the wire, an enum is an int32.
        type: FieldDescriptorProto_Type[(its.kind === 'enum' ? 'int32' : (its.kind ?? its)).toUpperCase()],
        typeName: its.kind === 'message' ? `.${flat(its)}` : undefined,
      })),
    })),
  }),
  () => undefined,
);

function withEnumNumbers(type, value) {
  if (Array.isArray(value)) return value.map((item) => withEnumNumbers(type, item));
  if (type.kind !== 'message') return type.numbers?.get(value) ?? value;
  const entries = Object.entries(value).map(([name, item]) => [name, withEnumNumbers(type.field(name).type, item)]);
  return Object.fromEntries(entries);
}

/** What the library's own message layer makes of a value. */
export function encodeByLibrary(type, value) {
  const schema = registry.getMessage(flat(type));
  return Buffer.from(toBinary(schema, create(schema, withEnumNumbers(type, value))));
}
