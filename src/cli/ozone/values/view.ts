import type { Field, FieldType, Json } from '../../../ozone/index.js';

/** A way to show a value that is in the lossless form, and the shape of what it gives. */
export interface View {
  /** The name of its type. */
  readonly name: string;
  readonly fields?: ReadonlyMap<string, View> | undefined;
  /** Of a list, or of a map, which is an object with any names. */
  readonly item?: View;
  readonly isMap?: boolean;
  show(json: never): unknown;
}

export const plain = (name: string): View => ({ name, show: (json) => json });

export const listOf = (item: View): View => ({
  name: 'List',
  item,
  show: (items: Json[]) => items.map((json) => item.show(json as never)),
});

export const shortName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

const UNKNOWN_FIELDS = listOf({
  ...plain('UnknownField'),
  fields: new Map(
    Object.entries({ number: plain('int32'), wireType: plain('int32'), data: plain('bytes'), after: plain('int32') }),
  ),
});

/** Shows the lossless form as it is. */
export function losslessView({ name, fields }: { name: string; fields?: readonly Field[] }): View {
  const viewOf = (type: FieldType) => (typeof type === 'string' ? plain(type) : losslessView(type));
  const views = fields?.map(
    ({ name, type, label }) => [name, label === 'repeated' ? listOf(viewOf(type)) : viewOf(type)] as const,
  );
  return { ...plain(shortName(name)), fields: views && new Map([...views, ['$unknown', UNKNOWN_FIELDS]]) };
}

/** Field names, each with the name of its type or with its own fields. */
export function describe(view: View, depth: number): unknown {
  const { fields } = elementOf(view);
  if (!fields) return view.name;
  if (depth === 0) return 'struct';
  return Object.fromEntries([...fields].map(([name, field]) => [name, describe(field, depth - 1)]));
}

/** What is inside any lists and maps. */
export const elementOf = (view: View): View => (view.item ? elementOf(view.item) : view);
