// Turns the user's `--value` or `--patch` into the bytes of a row. It refuses any edit that would silently lose or
// invent data.

import type { Field, Json, TableDefinition } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import { eachMessage, hideSecrets, MASK } from '../values/secrets.js';
import { differences } from './difference.js';
import { applyPatch } from './patch.js';

export interface Edit {
  readonly json: Json;
  readonly isPatch: boolean;
  /** The paths of the fields that the user allows the edit to remove. */
  readonly removals: readonly string[];
}

export function newValue(table: TableDefinition, key: Buffer, stored: Buffer | undefined, edit: Edit): Buffer {
  const { fields } = table.valueCodec(key);
  const before = stored && losslessForm(table, key, stored);
  if (edit.isPatch && before === undefined)
    throw new ShaleError('NOT_FOUND', 'there is no such row to patch; --value makes one');
  const wanted = (edit.isPatch ? applyPatch(before, edit.json) : edit.json) as Json;
  hideSecrets(structuredClone(wanted), fields, refuseMask);
  const bytes = table.valueFromJson(wanted, key);
  const after = table.valueToJson(bytes, key);
  checkEnums(before ?? null, after, fields);
  checkNothingVanishes(edit.isPatch ? applyPatch(before, edit.json, true) : before, after, edit.removals);
  return bytes;
}

function losslessForm(table: TableDefinition, key: Buffer, stored: Buffer): Json {
  let reason = 'it would be written back as other bytes';
  try {
    const json = table.valueToJson(stored, key);
    if (table.valueFromJson(json, key).equals(stored)) return json;
  } catch (error) {
    if (!(error instanceof ShaleError)) throw error;
    reason = error.message;
  }
  throw invalidArgument(
    `the stored row does not survive a round trip through JSON: ${reason}. To replace it, delete it first`,
  );
}

function refuseMask(secret: Json): void {
  if (secret === MASK)
    throw invalidArgument(`the value has ${MASK} for a secret: use --patch, or scan with --show-secrets`);
}

/**
 * Refuses an enum number that has no name, which Ozone could not read. A number that is already stored is allowed,
 * since a later release of Ozone wrote it.
 */
function checkEnums(before: Json, after: Json, fields: readonly Field[] | undefined): void {
  const [known, found] = [before, after].map((json) => {
    const unnamed: string[] = [];
    eachMessage(json, fields, (message, its) => {
      for (const { name, fullName, type } of its) {
        const isEnum = typeof type === 'object' && type.kind === 'enum';
        if (isEnum && typeof message[name] === 'number')
          unnamed.push(`${fullName} cannot be ${message[name]}, only ${[...type.numbers.keys()].join(', ')}`);
      }
    });
    return unnamed;
  });
  const complaint = found?.find((text) => !known?.includes(text));
  if (complaint) throw invalidArgument(complaint);
}

function checkNothingVanishes(before: unknown, after: Json, removals: readonly string[]): void {
  const gone = differences(before, after).flatMap((it) => (it.new === undefined ? it.path : []));
  const covers = (removal: string, path: string) =>
    `${path}.`.startsWith(`${removal}.`) || path.startsWith(`${removal}[`);
  const unasked = gone.filter((path) => !removals.some((removal) => covers(removal, path)));
  if (unasked.length > 0) {
    const named = `${unasked.slice(0, 20).join(', ')}${unasked.length > 20 ? ' and more' : ''}`;
    throw invalidArgument(`these would vanish from the row: ${named}. Keep them, or name them in --remove`);
  }
  const idle = removals.find((removal) => !gone.some((path) => covers(removal, path)));
  if (idle !== undefined) throw invalidArgument(`--remove names ${quoted(idle)}, which the new value does not drop`);
}
