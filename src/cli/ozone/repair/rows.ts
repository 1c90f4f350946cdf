import type { Json } from '../../../ozone/index.js';
import { readTextFile } from '../../../ozone/settings/text-file.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import type { Action, Flag, Flags } from '../common/command.js';
import { CF, DN_SCHEMA, directoryOf, tableOf } from '../common/target.js';
import { SHOW_SECRETS } from '../values/secrets.js';
import { planOf } from './difference.js';
import { checkKeyAgrees } from './key-rules.js';
import { type Edit, newValue } from './new-value.js';
import { repairRows, sameBytes } from './procedure.js';

const KEY: Flag = { names: ['--key', '-k'], value: 'KEY', help: 'as scan prints it, or hex:BYTES' };

export const put: Action = {
  summary: 'Writes one row, after checking it and showing what would change.',
  flags: [
    CF,
    KEY,
    { names: ['--value'], value: 'JSON|@FILE', help: 'the whole value, as scan --format=proto-json prints it' },
    { names: ['--patch'], value: 'JSON|@FILE', help: 'only the fields to change; null removes one' },
    {
      names: ['--remove'],
      value: 'A,B[0].C',
      repeats: true,
      help: 'fields of the stored row that the new value may lack',
    },
    DN_SCHEMA,
    SHOW_SECRETS,
  ],
  details: `It refuses a value that does not fit the schema or its key, a stored row that JSON cannot hold exactly, and the loss
of any field that was not named. 64-bit numbers are strings. The old and new bytes go to the audit log first.

Change a bucket's quota, and see first what that would do:
  shale ozone repair ldb put --db om.db --cf bucketTable --key /s3v/photos --patch '{"quotaInBytes":"1000000"}' --dry-run

Rename the user of its first ACL and remove the second. Positions count from 0:
  shale ozone repair ldb put --db om.db --cf bucketTable --key /s3v/photos --patch '{"acls":{"0":{"name":"bob"},"1":null}}'

Edit a whole value, here to drop a field:
  shale ozone debug ldb --db om.db scan --cf bucketTable -s /s3v/photos -l 1 --format proto-json | jq '.[] | del(.owner)' > row.json
  shale ozone repair ldb put --db om.db --cf bucketTable --key /s3v/photos --value @row.json --remove owner

Set a container's counter from a script:
  shale ozone repair ldb put --db container.db --cf metadata --key '124|#BLOCKCOUNT' --value 3 --yes`,

  run(invocation) {
    const { flags } = invocation;
    return repairRows(invocation, 'ldb put', directoryOf(invocation), (db) => {
      const table = tableOf(db, flags);
      const key = table.keyFromText(flags.required('--key'));
      const old = db.columnFamily(table.name).get(key);
      const value = newValue(table, key, old, editOf(flags, table.valueCodec(key)));
      checkKeyAgrees(db, table, key, value);
      const changes = sameBytes(old, value) ? [] : [{ table: table.name, key, old, new: value }];
      return planOf(changes, () => table, flags.isOn('--show-secrets'));
    });
  },
};

export const remove: Action = {
  summary: 'Deletes one row, even one that cannot be decoded, after showing it.',
  flags: [CF, KEY, DN_SCHEMA, SHOW_SECRETS],
  details: `Its bytes go to the audit log first, so undo brings it back. No other row or counter is adjusted.

Example:
  shale ozone repair ldb delete --db om.db --cf keyTable --key /s3v/photos/from-the-future.txt`,

  run(invocation) {
    const { flags } = invocation;
    return repairRows(invocation, 'ldb delete', directoryOf(invocation), (db) => {
      const table = tableOf(db, flags);
      const key = table.keyFromText(flags.required('--key'));
      const old = db.columnFamily(table.name).get(key);
      if (!old) throw new ShaleError('NOT_FOUND', `${table.name} has no row with that key`);
      return planOf([{ table: table.name, key, old, new: undefined }], () => table, flags.isOn('--show-secrets'));
    });
  },
};

function editOf(flags: Flags, { name, fields }: { name: string; fields?: unknown }): Edit {
  const [flag, other] = ['--value', '--patch'].filter((it) => flags.text(it) !== undefined);
  if (!flag || other) throw invalidArgument('give either --value or --patch');
  const given = flags.required(flag);
  const text = given.startsWith('@') ? readTextFile(given.slice(1)) : given;
  const removals = flags.all('--remove').flatMap((paths) => paths.split(',').map((path) => path.trim()));
  // A bare integer is passed on as text, because `JSON.parse` would round a 64-bit value.
  const isDigits = !fields && name !== 'Integer' && /^-?\d+$/.test(text.trim());
  return { json: isDigits ? text.trim() : parseJson(flag, text), isPatch: flag === '--patch', removals };
}

/**
 * Parses JSON from the user. The parser's own error message is not passed on, because it quotes the text, which may
 * hold a secret.
 */
function parseJson(flag: string, text: string): Json {
  let json: Json;
  try {
    json = JSON.parse(text);
  } catch (error) {
    const where = / at position \d+/.exec((error as Error).message)?.[0] ?? '';
    throw invalidArgument(`${flag} is not JSON${where}; a value that is text needs its double quotes`);
  }
  checkStructure(flag, text);
  return json;
}

const MAX_NESTING = 64;

/**
 * Refuses JSON that is nested too deeply or repeats a name. Of two fields with one name, `JSON.parse` silently drops
 * the first.
 */
function checkStructure(flag: string, text: string): void {
  const open: Set<string>[] = [];
  for (const [token, name, colon] of text.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[[\]{}]/g)) {
    if (token === '}' || token === ']') open.pop();
    else if (!name) open.push(new Set());
    else if (colon && open.at(-1)?.has(JSON.parse(name))) throw invalidArgument(`${flag} gives ${name} twice`);
    else if (colon) open.at(-1)?.add(JSON.parse(name));
    if (open.length > MAX_NESTING) throw invalidArgument(`${flag} is nested more than ${MAX_NESTING} deep`);
  }
}
