import type { Database } from '../../../index.js';
import { type DatabaseDefinition, omDatabase, scmDatabase, type TableDefinition } from '../../../ozone/index.js';
import type { Action, Group } from '../common/command.js';
import { CF, checkFamily, DB, directoryOf, reading } from '../common/target.js';
import { printJson } from '../values/json-text.js';
import { planOf } from './difference.js';
import { fsoTree } from './fso-tree.js';
import { openForRepair, repairRows, sameBytes } from './procedure.js';
import { put, remove } from './rows.js';
import { history, undo } from './undo.js';

function sizeOf(db: Database, name: string): { files: number; bytes: number } {
  const files = db.liveFiles().filter(({ family }) => family === name);
  return { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) };
}

const compact: Action = {
  summary: "Compacts all of one table, with the database's stored options.",
  flags: [CF],
  details: `On om.db this is not recorded in the compaction log, so Ozone's snapshot diffs may become slower.

Example:
  shale ozone repair ldb compact --db om.db --cf deletedTable`,

  async run(invocation) {
    const { flags, terminal } = invocation;
    const [directory, table, dryRun] = [directoryOf(invocation), flags.required('--cf'), flags.isOn('--dry-run')];
    const before = await reading(directory, (db) => sizeOf(db, checkFamily(db, table)));
    if (dryRun) return printJson(terminal.out, { table, before, dryRun, applied: false });
    const db = await openForRepair(directory);
    try {
      await db.columnFamily(table).compactRange({
        onProgress: ({ doneBytes, totalBytes }) => terminal.progress.update('compacting', doneBytes, totalBytes),
      });
      return printJson(terminal.out, { table, before, after: sizeOf(db, table), dryRun, applied: true });
    } finally {
      await db.close();
    }
  },
};

function updateTransaction(service: string, definition: DatabaseDefinition, name: string): Action {
  const table = definition.tables[name] as TableDefinition;
  return {
    summary: 'Sets the last applied transaction, after which Ratis replays its log.',
    flags: [
      { names: ['--term'], value: 'N', help: "the transaction's term" },
      { names: ['--index'], value: 'N', help: 'its index' },
    ],
    details: `Example:\n  shale ozone repair ${service} update-transaction --db ${definition.name} --term 2 --index 1500`,
    run(invocation) {
      const key = table.keyFromText('#TRANSACTIONINFO');
      const value = table.valueFromJson({
        term: invocation.flags.long('--term', -1n),
        index: invocation.flags.long('--index', -1n),
      });
      return repairRows(invocation, `${service} update-transaction`, directoryOf(invocation, definition.name), (db) => {
        const old = db.columnFamily(checkFamily(db, name)).get(key);
        const { changes, lines } = planOf(
          sameBytes(old, value) ? [] : [{ table: name, key, old, new: value }],
          () => table,
          false,
        );
        return { changes, lines, report: { old: old?.toString() ?? null, new: value.toString() } };
      });
    },
  };
}

export const repair: Group = {
  summary: 'Changes a database that is not in use.',
  flags: [
    DB,
    { names: ['--dry-run'], help: 'shows what would be done, and writes nothing' },
    { names: ['--yes', '-y'], help: 'does not ask' },
    { names: ['--force'], help: 'no effect: a database that is in use is always refused' },
  ],
  commands: {
    ldb: { summary: 'Works on any table.', commands: { put, delete: remove, undo, history, compact } },
    om: {
      summary: "Works on the Ozone Manager's om.db.",
      commands: {
        'update-transaction': updateTransaction('om', omDatabase, 'transactionInfoTable'),
        'fso-tree': fsoTree,
      },
    },
    scm: {
      summary: "Works on the Storage Container Manager's scm.db.",
      commands: { 'update-transaction': updateTransaction('scm', scmDatabase, 'scmTransactionInfos') },
    },
  },
};
