// The procedure that every repair of rows follows:
//   1. Plan it on a read-only handle, while holding the directory's lock, and show the plan.
//   2. Ask the user, unless `--yes` was given. A repair that is refused or declined changes no file.
//   3. Open the database for writing, and check that nothing was written since the plan.
//   4. Record the rows in the audit log, commit them in one synced batch, and mark the entry as applied.

import { nodeFileSystem } from '../../../fs/node-file-system.js';
import { type Database, open } from '../../../index.js';
import { ShaleError } from '../../../util/errors.js';
import type { Terminal } from '../../common/tool.js';
import type { Invocation } from '../common/command.js';
import { reading } from '../common/target.js';
import { printJson } from '../values/json-text.js';
import { AuditLog, type Change } from './audit-log.js';

export interface Plan {
  readonly changes: readonly Change[];
  /** The description that is shown to the user before the question. */
  readonly lines: readonly string[];
  /** The result that is printed as JSON on standard output. */
  readonly report: object;
  readonly undoes?: number;
}

type Planner = (db: Database) => Plan | Promise<Plan>;

const LONGEST_ANSWER = 16;

export const sameBytes = (a: Buffer | undefined, b: Buffer | undefined): boolean => (a && b ? a.equals(b) : a === b);

/** Opens an existing database for writing, with its stored options. */
export const openForRepair = (directory: string): Promise<Database> => open(directory, { createIfMissing: false });

export async function repairRows(
  invocation: Invocation,
  command: string,
  directory: string,
  planner: Planner,
): Promise<undefined> {
  const { flags, terminal } = invocation;
  const dryRun = flags.isOn('--dry-run');
  const { plan, sequence } = await reading(directory, async (db) => {
    const lock = dryRun ? undefined : await nodeFileSystem.lock(db.path);
    try {
      await db.catchUp();
      const plan = await planner(db);
      const lines = plan.changes.length > 0 ? plan.lines : [...plan.lines, 'Nothing to change.'];
      for (const line of lines) terminal.warn(dryRun ? `[dry run] ${line}` : line);
      if (!dryRun && plan.changes.length > 0 && !flags.isOn('--yes')) confirm(terminal, db.path);
      return { plan, sequence: db.stats().sequence };
    } finally {
      await lock?.release();
    }
  });
  const applied = !dryRun && plan.changes.length > 0;
  const auditId = applied ? await apply(directory, command, plan, sequence) : undefined;
  return printJson(terminal.out, { ...plan.report, dryRun, applied, auditId });
}

function confirm({ input, warn }: Terminal, directory: string): void {
  warn(`Write this to ${directory}? [y/N]`);
  const byte = Buffer.alloc(1);
  let answer = '';
  while (answer.length < LONGEST_ANSWER && !answer.endsWith('\n') && input.read(byte) > 0) answer += byte.toString();
  if (/^y(es)?$/i.test(answer.trim())) return;
  throw new ShaleError(
    'ABORTED',
    `nothing was written${answer === '' ? ': there was no answer; scripts give --yes' : ''}`,
  );
}

async function apply(directory: string, command: string, { changes, undoes }: Plan, sequence: number): Promise<number> {
  const db = await openForRepair(directory);
  try {
    // RocksDB may not see the lock that was held while the user was asked, so it could have written in the meantime.
    const isAsPlanned = ({ table, key, old }: Change) => sameBytes(db.columnFamily(table).get(key), old);
    if (db.stats().sequence !== sequence || !changes.every(isAsPlanned)) {
      throw new ShaleError(
        'CONFLICT',
        `${db.path} has been written to since the repair was shown; nothing was written`,
      );
    }
    const batch = db.batch();
    for (const change of changes) {
      const part = batch.in(db.columnFamily(change.table));
      if (change.new) part.put(change.key, change.new);
      else part.delete(change.key);
    }
    const log = new AuditLog(db.path);
    const id = await log.record(command, changes, undoes);
    await batch.commit({ sync: true });
    try {
      log.markApplied(id);
    } catch (error) {
      throw new ShaleError('IO', `repair ${id} was made, but ${(error as Error).message}`, { cause: error });
    }
    return id;
  } finally {
    await db.close();
  }
}
