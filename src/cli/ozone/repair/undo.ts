import type { Database } from '../../../index.js';
import { type DatabaseDefinition, omDatabase, scmDatabase, type TableDefinition } from '../../../ozone/index.js';
import { ShaleError } from '../../../util/errors.js';
import type { Action, Flags } from '../common/command.js';
import { DN_SCHEMA, directoryOf, reading, tableOf } from '../common/target.js';
import { printJson, quote } from '../values/json-text.js';
import { keyText, SHOW_SECRETS } from '../values/secrets.js';
import { AuditLog, type Entry } from './audit-log.js';
import { planOf } from './difference.js';
import { type Plan, repairRows, sameBytes } from './procedure.js';

export const undo: Action = {
  summary: 'Puts back the bytes that a repair replaced, if its rows have not changed since.',
  flags: [
    {
      names: ['--id', '--entry'],
      value: 'N',
      help: 'an entry of the audit log; otherwise the latest that still stands',
    },
    DN_SCHEMA,
    SHOW_SECRETS,
  ],
  details: `An undo is an entry too, so it can be undone by its id.

Examples:
  shale ozone repair ldb undo --db om.db
  shale ozone repair ldb history --db om.db
  shale ozone repair ldb undo --db om.db --id 1 --yes`,
  run: (invocation) =>
    repairRows(invocation, 'ldb undo', directoryOf(invocation), (db) => planUndo(db, invocation.flags)),
};

export const history: Action = {
  summary: 'Lists the entries of the audit log.',
  async run(invocation) {
    const entries = await reading(directoryOf(invocation), (db) => new AuditLog(db.path).entries());
    return printJson(
      invocation.terminal.out,
      entries.map((entry) => ({ ...entry, sha256: undefined, applied: entry.applied ?? false })),
    );
  },
};

async function planUndo(db: Database, flags: Flags): Promise<Plan> {
  const log = new AuditLog(db.path);
  const entries = await log.entries();
  const id = flags.integer('--id', 1);
  const entry = id === undefined ? latestStanding(entries) : entries.find((it) => it.id === id);
  if (!entry) throw new ShaleError('NOT_FOUND', `${log.path} has no ${id ? `entry ${id}` : 'repair to undo'}`);
  const tableFor = (name: string) => tableNamed(db, flags, name);
  const made = await log.changesOf(entry);
  const differing = (side: 'old' | 'new') =>
    made.find((it) => !sameBytes(db.columnFamily(it.table).get(it.key), it[side]));
  const changed = differing('new');
  if (changed && differing('old')) {
    const key = quote(keyText(tableFor(changed.table), changed.key, false));
    throw new ShaleError(
      'CONFLICT',
      `${key} in ${changed.table} has changed since entry ${entry.id}; undo what came later first`,
    );
  }
  const plan = planOf(
    changed ? [] : made.map((it) => ({ ...it, old: it.new, new: it.old })),
    tableFor,
    flags.isOn('--show-secrets'),
  );
  const heading = changed
    ? `The rows are as they were before entry ${entry.id}.`
    : `Undoing entry ${entry.id}, ${entry.command} at ${entry.time}:`;
  return { ...plan, lines: [heading, ...plan.lines], report: { undoes: entry.id, ...plan.report }, undoes: entry.id };
}

/**
 * Returns the latest repair that is still in effect. An entry is in effect unless an undo of it is. An entry without a
 * seal never reached the database.
 */
function latestStanding(entries: readonly Entry[]): Entry | undefined {
  const undone = new Set<number>();
  for (const entry of entries.toReversed()) {
    if (undone.has(entry.id) || !(entry.sha256 || entry.applied)) continue;
    if (entry.undoes === undefined) return entry;
    if (entry.applied) undone.add(entry.undoes);
  }
  return undefined;
}

/**
 * Finds a table's definition. `repair om` and `repair scm` accept a database of any name, so their tables are looked up
 * without relying on that name.
 */
function tableNamed(db: Database, flags: Flags, name: string): TableDefinition {
  const definitions: DatabaseDefinition[] = [omDatabase, scmDatabase];
  return definitions.find((it) => name in it.tables)?.tables[name] ?? tableOf(db, flags, name);
}
