// Compares the old and new values of a row field by field, to show a repair before it is made.

import type { Json, TableDefinition } from '../../../ozone/index.js';
import { ShaleError } from '../../../util/errors.js';
import { jsonText, quote } from '../values/json-text.js';
import { hideSecrets, keyText, MASK } from '../values/secrets.js';
import type { Change } from './audit-log.js';
import type { Plan } from './procedure.js';

/**
 * One changed field. If `new` is absent the field was removed, and list positions in `path` are those of the old value.
 * Otherwise they are those of the new value.
 */
export interface Difference {
  readonly path: string;
  readonly old?: unknown;
  readonly new?: unknown;
}

/** A secret value, which is compared by its content but printed as the mask. */
class Secret {
  readonly content: Json;

  constructor(content: Json) {
    this.content = content;
  }

  toJSON(): string {
    return MASK;
  }
}

export const isMessage = (json: unknown): json is Record<string, Json> =>
  typeof json === 'object' && json !== null && !Array.isArray(json) && !(json instanceof Secret);

/**
 * The property that records an unknown field's position. Comparisons ignore it, since it changes when other fields are
 * edited.
 */
const POSITION = 'after';

const contentOf = (json: unknown): string | undefined =>
  JSON.stringify(json, function (this: Record<string, unknown>, name, value) {
    if (name === POSITION) return undefined;
    return this[name] instanceof Secret ? this[name].content : value;
  });

/** Returns the differences between two values in the lossless form. */
export function differences(before: unknown, after: unknown, path = ''): Difference[] {
  if (contentOf(before) === contentOf(after)) return [];
  if (Array.isArray(before) || Array.isArray(after)) {
    const found = listDifferences((before ?? []) as unknown[], (after ?? []) as unknown[], path);
    // If no item differs, the order of the items does.
    return found.length > 0 ? found : [{ path, old: before ?? [], new: after ?? [] }];
  }
  if (!isMessage(before) || !isMessage(after)) return [{ path, old: before, new: after }];
  const names = [...new Set([...Object.keys(before), ...Object.keys(after)])].filter((name) => name !== POSITION);
  return names.flatMap((name) => differences(before[name], after[name], path ? `${path}.${name}` : name));
}

/**
 * Identifies a list item: a metadata pair by its key, and an unknown field by its number. An item with another identity
 * in the same position is a replacement, not an edit.
 */
const identityOf = (item: unknown): unknown => (isMessage(item) ? (item.key ?? item.number) : undefined);

/** Compares two lists. Equal items are paired first, and the remaining items are then paired by identity, in order. */
function listDifferences(before: readonly unknown[], after: readonly unknown[], path: string): Difference[] {
  const unpaired = new Set(before.keys());
  const partners = new Map<number, unknown>();
  for (const likeness of [contentOf, identityOf]) {
    const waiting = new Map<unknown, number[]>();
    for (const index of [...unpaired].reverse()) {
      const like = likeness(before[index]);
      if (!waiting.get(like)?.push(index)) waiting.set(like, [index]);
    }
    for (const [index, item] of after.entries()) {
      const partner = partners.has(index) ? undefined : waiting.get(likeness(item))?.pop();
      if (partner === undefined) continue;
      unpaired.delete(partner);
      partners.set(index, before[partner]);
    }
  }
  return [
    ...[...unpaired].map((index) => ({ path: `${path}[${index}]`, old: before[index] })),
    ...after.flatMap((item, index) => differences(partners.get(index), item, `${path}[${index}]`)),
  ];
}

/** Returns the plan that makes these changes, with a description of each changed field. */
export function planOf(
  changes: readonly Change[],
  tableOf: (name: string) => TableDefinition,
  showsSecrets: boolean,
): Plan {
  const rows = changes.map((change) => {
    const table = tableOf(change.table);
    const [before, after] = [change.old, change.new].map(
      (bytes) => bytes && shown(table, change.key, bytes, showsSecrets),
    );
    return {
      table: table.name,
      key: keyText(table, change.key, showsSecrets),
      differences: differences(before, after),
    };
  });
  const lines = rows.flatMap((row) => [`${row.table} ${quote(row.key)}`, ...row.differences.flatMap(linesOf)]);
  return { changes, lines, report: { rows } };
}

function shown(table: TableDefinition, key: Buffer, bytes: Buffer, showsSecrets: boolean): unknown {
  try {
    const json = table.valueToJson(bytes, key);
    return showsSecrets ? json : hideSecrets(json, table.valueCodec(key).fields, (secret) => new Secret(secret));
  } catch (error) {
    if (!(error instanceof ShaleError)) throw error;
    return `${bytes.length} bytes that cannot be decoded${showsSecrets ? `: ${bytes.toString('hex')}` : ''}`;
  }
}

function linesOf(difference: Difference): string[] {
  const line = (sign: string, value: unknown) =>
    value === undefined ? [] : `  ${sign} ${difference.path || 'value'}: ${jsonText(value)}`;
  return [line('-', difference.old), line('+', difference.new)].flat();
}
