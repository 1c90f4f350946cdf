// Converts messages to and from protobuf's JSON mapping, with the field names of the schema. Unknown fields are kept
// under `$unknown`, so a round trip loses nothing.

import { checkArray, parseBase64 } from '../util/checks.js';
import type { Layout, Slot } from './layout.js';
import type { Json } from './schema.js';
import { checkUnknownFields } from './unknown-fields.js';

type Convert<Result> = (slot: Slot, where: string, item: unknown) => Result;

export function toJson(layout: Layout, where: string, given: unknown): Record<string, Json> {
  const value = layout.check(where, given);
  const json = convertFields(layout, where, value, itemToJson);
  for (const { name } of layout.lists) if ((json[name] as Json[] | undefined)?.length === 0) delete json[name];
  if (value.$unknown === undefined) return json;
  const unknown = checkUnknownFields(layout, where, value.$unknown);
  return { ...json, $unknown: unknown.map((field) => ({ ...field, data: field.data.toString('base64') })) };
}

export function fromJson(layout: Layout, where: string, given: unknown): Record<string, unknown> {
  const json = layout.check(where, given);
  const value = convertFields(layout, where, json, itemFromJson);
  for (const { name } of layout.lists) value[name] ??= [];
  if (json.$unknown !== undefined) value.$unknown = checkUnknownFields(layout, where, json.$unknown, parseBase64);
  return value;
}

const itemToJson: Convert<Json> = ({ scalar, nested }, where, item) =>
  scalar ? scalar.toJson(scalar.check(where, item)) : toJson(nested, where, item);

const itemFromJson: Convert<unknown> = ({ scalar, nested }, where, item) =>
  scalar ? scalar.check(where, scalar.parse(where, item)) : fromJson(nested, where, item);

function convertFields<Result>(
  layout: Layout,
  owner: string,
  source: Record<string, unknown>,
  convert: Convert<Result>,
): Record<string, Result | Result[]> {
  const converted: Record<string, Result | Result[]> = {};
  for (const slot of layout.slots) {
    const content = source[slot.name];
    if (content === undefined) continue;
    const where = `${owner}.${slot.name}`;
    converted[slot.name] =
      slot.label === 'repeated'
        ? Array.from(checkArray(where, content), (item, index) => convert(slot, `${where}[${index}]`, item))
        : convert(slot, where, content);
  }
  return converted;
}
