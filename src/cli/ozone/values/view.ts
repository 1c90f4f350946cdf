import type { Field, FieldType, Json } from '../../../ozone/index.js';

/**
 * A way to show a value, given its lossless form: the JSON of `valueToJson`, which converts back to the same bytes. A
 * view also describes the shape of its result.
 */
export interface View {
  /** The name of the shown type. */
  readonly name: string;
  readonly fields?: ReadonlyMap<string, View> | undefined;
  /** The view of the items, if the type is a list or a map. A map is shown as an object with arbitrary keys. */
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

/** Returns the view that shows the lossless form unchanged. */
export function losslessView({ name, fields }: { name: string; fields?: readonly Field[] }): View {
  const viewOf = (type: FieldType) => (typeof type === 'string' ? plain(type) : losslessView(type));
  const views = fields?.map(
    ({ name, type, label }) => [name, label === 'repeated' ? listOf(viewOf(type)) : viewOf(type)] as const,
  );
  return { ...plain(shortName(name)), fields: views && new Map([...views, ['$unknown', UNKNOWN_FIELDS]]) };
}

/** Describes a view's fields, each by the name of its type or, down to `depth`, by its own fields. */
export function describe(view: View, depth: number): unknown {
  const { fields } = elementOf(view);
  if (!fields) return view.name;
  if (depth === 0) return 'struct';
  return Object.fromEntries([...fields].map(([name, field]) => [name, describe(field, depth - 1)]));
}

/** Returns the view of the innermost items of any nested lists and maps. */
export const elementOf = (view: View): View => (view.item ? elementOf(view.item) : view);
