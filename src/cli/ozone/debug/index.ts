import path from 'node:path';
import type { Action, Group } from '../common/command.js';
import { CF, DB, DN_SCHEMA, directoryOf, reading, tableOf } from '../common/target.js';
import { printJson } from '../values/json-text.js';
import { describe } from '../values/view.js';
import { FORMAT, formatOf, usualType } from './format.js';
import { scan } from './scan.js';

const MAX_DEPTH = 10;

const list: Action = {
  summary: "Prints the tables' names, as a JSON array.",
  flags: [{ names: ['--plain'], help: 'one bare name a line, as Ozone prints them' }],
  async run(invocation) {
    const { flags, terminal } = invocation;
    const names = await reading(directoryOf(invocation), (db) => db.columnFamilyNames());
    return flags.isOn('--plain') ? void terminal.out.line(names.join('\n')) : printJson(terminal.out, names);
  },
};

const valueSchema: Action = {
  summary: "Prints the fields of a table's values, as --fields and --filter know them.",
  flags: [
    CF,
    { names: ['--depth'], value: '0..10', help: 'how far to go into fields; 10 unless given' },
    FORMAT,
    DN_SCHEMA,
  ],
  details: 'Example:\n  shale ozone debug ldb --db om.db value-schema --cf keyTable --depth 1',
  async run(invocation) {
    const { flags, terminal } = invocation;
    const depth = flags.integer('--depth', 0, MAX_DEPTH) ?? MAX_DEPTH;
    const view = formatOf(flags)(usualType(await reading(directoryOf(invocation), (db) => tableOf(db, flags))));
    return printJson(terminal.out, { [view.name]: describe(view, depth) });
  },
};

const checkpoint: Action = {
  summary: 'Makes a checkpoint, even while the database is in use.',
  flags: [{ names: ['--output'], value: 'DIR', help: 'a directory that is missing or empty' }],
  details: 'Example:\n  shale ozone debug ldb --db om.db checkpoint --output om.db.before-repair',
  async run(invocation) {
    const output = invocation.flags.required('--output');
    const { sequence } = await reading(directoryOf(invocation), (db) => db.checkpoint(output));
    return printJson(invocation.terminal.out, { checkpoint: path.resolve(output), sequence });
  },
};

const ldb: Group = {
  summary: 'Looks into a database, which is opened read-only.',
  flags: [DB],
  commands: {
    scan,
    list_column_families: list,
    ls: { ...list, summary: 'The same as list_column_families.' },
    'value-schema': valueSchema,
    checkpoint,
  },
};

export const debug: Group = { summary: 'Looks into a database.', commands: { ldb } };
