import path from 'node:path';
import type { DatabaseDefinition } from '../definitions/database-definition.js';
import { checkProperties, checkString, invalid } from '../util/checks.js';
import { datanodeDatabase, datanodeV1Database, datanodeV2Database, witnessedContainerDatabase } from './datanode.js';
import { omDatabase } from './om.js';
import { reconDatabase } from './recon.js';
import { reconScmDatabase, scmDatabase } from './scm.js';

/** The schema version of a datanode's container database. */
export type DatanodeSchema = 'V1' | 'V2' | 'V3';

/** Facts that let `findDefinition` choose when the directory's name is ambiguous. */
export interface DefinitionHints {
  /** The schema of a datanode's container database, if the caller knows it. */
  readonly schema?: DatanodeSchema | undefined;
  /** The database's column families. They distinguish schemas one and two, which use the same directory name. */
  readonly columnFamilyNames?: readonly string[] | undefined;
}

const BY_START: [string, DatabaseDefinition][] = [
  ...[omDatabase, scmDatabase, reconScmDatabase, reconDatabase, witnessedContainerDatabase].map(
    (definition): [string, DatabaseDefinition] => [definition.name, definition],
  ),
  ['om.snapshot.db', omDatabase],
];

const BY_SCHEMA = new Map<unknown, DatabaseDefinition>([
  ['V1', datanodeV1Database],
  ['V2', datanodeV2Database],
  ['V3', datanodeDatabase],
]);

/**
 * Returns the definition that matches a directory's name, or undefined if none does. It does not read the directory.
 * Without hints, a `<id>-dn-container.db` is assumed to be in schema two.
 */
export function findDefinition(directory: string, hints: DefinitionHints = {}): DatabaseDefinition | undefined {
  checkProperties('the hints', hints, ['schema', 'columnFamilyNames']);
  const { schema, columnFamilyNames } = hints;
  if (schema !== undefined && !BY_SCHEMA.has(schema)) throw invalid('the datanode schema must be V1, V2 or V3');
  const name = path.basename(path.resolve(checkString('the directory', directory)));
  const named = BY_START.find(([start]) => name.startsWith(start));
  if (named || !name.endsWith('container.db')) return named?.[1];
  if (schema !== undefined) return BY_SCHEMA.get(schema);
  if (!name.endsWith('dn-container.db')) return datanodeDatabase;
  return columnFamilyNames?.includes('block_data') === false ? datanodeV1Database : datanodeV2Database;
}
