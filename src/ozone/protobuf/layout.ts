import { WireType } from '@bufbuild/protobuf/wire';
import { checkInteger, checkObject, invalid } from '../util/checks.js';
import { type Scalar, scalarOf } from './scalars.js';
import type { Declarations, Field, MessageSchema } from './schema.js';

export const MAX_FIELD_NUMBER = 2 ** 29 - 1;

/** A field together with the means to code it: `scalar` for a plain value or an enum, `nested` for a message. */
export type Slot = Field & { readonly wireType: WireType } & (
    | { readonly scalar: Scalar; readonly nested: undefined }
    | { readonly scalar: undefined; readonly nested: Layout }
  );

const layouts = new WeakMap<MessageSchema, Layout>();

/**
 * A message's fields, indexed for the binary and JSON coders. A message type cannot contain itself, so recursion over a
 * layout is bounded.
 */
export class Layout {
  readonly name: string;
  readonly fields: readonly Field[];
  readonly slots: readonly Slot[];
  readonly lists: readonly Slot[];
  readonly required: readonly Slot[];
  readonly byName: ReadonlyMap<string, Slot>;
  readonly byNumber: ReadonlyMap<number, Slot>;

  constructor(schema: MessageSchema, name: string, declarations: Declarations) {
    this.name = name;
    this.fields = Object.entries(declarations)
      .map(([field, declared]) => ({ name: field, fullName: `${name}.${field}`, default: undefined, ...declared }))
      .sort((a, b) => a.number - b.number);
    this.slots = this.fields.map(slotOf);
    this.lists = this.slots.filter((slot) => slot.label === 'repeated');
    this.required = this.slots.filter((slot) => slot.label === 'required');
    this.byName = new Map(this.slots.map((slot) => [slot.name, slot]));
    this.byNumber = new Map(this.slots.map((slot) => [slot.number, slot]));
    if (this.byNumber.size < this.slots.length) throw invalid(`two fields of ${name} have the same number`);
    layouts.set(schema, this);
  }

  /**
   * Returns `given` as a message's value. Throws if it has a property that encoding would silently drop, or lacks a
   * required field.
   */
  check(where: string, given: unknown): Record<string, unknown> {
    const value = checkObject(where, given);
    for (const name in value) {
      if (!this.byName.has(name) && name !== '$unknown') throw invalid(`${where} has no field ${JSON.stringify(name)}`);
    }
    // A map, a date or a promise that was not awaited would pass for a message with no field set.
    const kind = value.constructor === Object ? 'Object' : Object.prototype.toString.call(value).slice(8, -1);
    if (kind !== 'Object' && this.slots.every(({ name }) => value[name] === undefined)) {
      throw invalid(`${where} must be an object with its fields as properties, not ${kind}`);
    }
    this.checkRequired(where, value);
    return value;
  }

  checkRequired(where: string, value: Record<string, unknown>): void {
    for (const { name } of this.required) if (value[name] === undefined) throw invalid(`${where}.${name} is required`);
  }

  /**
   * Tells whether data of this wire type belongs to the slot. Protobuf treats a field with another wire type as
   * unknown, except that a repeated field may be packed.
   */
  static accepts(slot: Slot, wireType: number): boolean {
    return wireType === slot.wireType || (wireType === WireType.LengthDelimited && slot.label === 'repeated');
  }
}

function slotOf(field: Field): Slot {
  checkInteger(`the number of ${field.fullName}`, field.number, 1, MAX_FIELD_NUMBER);
  if (field.name in Object.prototype || field.name === '$unknown')
    throw invalid(`${field.fullName} is a reserved name`);
  const { name, fullName, number, type, label } = field;
  const nested = layouts.get(type as MessageSchema);
  const scalar = scalarOf(type);
  if (!nested && !scalar) throw invalid(`${fullName} must have a scalar type, an enum or a message`);
  const wireType = scalar?.wireType ?? WireType.LengthDelimited;
  // The properties are spelled out so that all slots share one hidden class. With a spread, every access to a slot is a
  // slow lookup.
  return { name, fullName, number, type, label, default: field.default, wireType, scalar, nested } as Slot;
}
