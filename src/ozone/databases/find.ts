import path from 'node:path';
import type { DatabaseDefinition } from '../definitions/database-definition.js';
import { checkProperties, checkString, invalid } from '../util/checks.js';
import { datanodeDatabase, datanodeV1Database, datanodeV2Database, witnessedContainerDatabase } from './datanode.js';
import { omDatabase } from './om.js';
import { reconDatabase } from './recon.js';
import { reconScmDatabase, scmDatabase } from './scm.js';

/** The version of a datanode's database layout. */
export type DatanodeSchema = 'V1' | 'V2' | 'V3';

/** What helps `findDefinition` where a directory's name is not enough. */
export interface DefinitionHints {
  readonly schema?: DatanodeSchema | undefined;
  /** Of the database. Schemas one and two share a name, and these tell them apart. */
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

/** The definition that goes with a directory's name, if any does. Nothing is read. */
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
