// Finds the database and the table that a command line names.

import fs from 'node:fs';
import { type Database, open } from '../../../index.js';
import { type DatabaseDefinition, findDefinition, type TableDefinition } from '../../../ozone/index.js';
import { locate } from '../../../ozone/settings/open-options.js';
import { quoted } from '../../../util/check.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import type { Flag, Flags, Invocation } from './command.js';

export const DB: Flag = { names: ['--db'], value: 'DIR', help: 'the database, or a name that the settings place' };
export const CF: Flag = { names: ['--cf', '--column-family', '--column_family'], value: 'NAME', help: 'the table' };
export const DN_SCHEMA: Flag = {
  names: ['--dn-schema', '--dnSchema', '-d'],
  value: 'V1|V2|V3',
  help: "a datanode's schema; otherwise it is told from the database",
};

/**
 * Returns the directory that `--db` names. A bare name such as `om.db` is looked for under `--metadata-dir` if that is
 * given, then in the working directory, then where the settings put it.
 */
export function directoryOf({ flags, settings }: Invocation, usualName?: string): string {
  const given = flags.text('--db');
  const isHere = (name: string) => flags.text('--metadata-dir') === undefined && fs.existsSync(name);
  if (given !== undefined) return isHere(given) ? given : (locate(settings, given) ?? given);
  const placed = usualName && locate(settings, usualName);
  if (!placed) throw invalidArgument(`--db is required${usualName ? ', or else --metadata-dir' : ''}`);
  return placed;
}

export async function reading<Result>(directory: string, body: (db: Database) => Result): Promise<Awaited<Result>> {
  const db = await open(directory, { readOnly: true });
  try {
    return await body(db);
  } finally {
    await db.close();
  }
}

function definitionOf(db: Database, flags: Flags): DatabaseDefinition {
  const schema = flags.choice('--dn-schema', ['V1', 'V2', 'V3']);
  const definition = findDefinition(db.path, { schema, columnFamilyNames: db.columnFamilyNames() });
  if (definition) return definition;
  throw invalidArgument(
    `the name of ${db.path} does not tell what it holds. It must start with om.db, om.snapshot.db, scm.db, ` +
      'recon-scm.db or recon-container-key.db, or end with container.db; a symbolic link of such a name will do',
  );
}

export function checkFamily(db: Database, name: string): string {
  const names = db.columnFamilyNames();
  if (names.includes(name)) return name;
  throw new ShaleError('NOT_FOUND', `${db.path} has no table ${quoted(name)}, only ${names.sort().join(', ')}`);
}

export function tableOf(db: Database, flags: Flags, name = flags.required('--cf')): TableDefinition {
  checkFamily(db, name);
  const definition = definitionOf(db, flags);
  const table = definition.tables[name];
  if (table) return table;
  throw invalidArgument(`${quoted(name)} is not among the known tables of ${definition.name}; shale ldb reads any`);
}
