import { type Codec, type Database, type OpenOptions, open, type Table } from '../../index.js';
import { checkObject, checkProperties, checkString, mustBe } from '../util/checks.js';
import { type TableDeclaration, TableDefinition } from './table-definition.js';

type Declared = Readonly<Record<string, TableDeclaration>>;

/** The name, default options and typed tables of a database. Pass it to `openDatabase`. */
export interface DatabaseDefinition<Tables = Readonly<Record<string, TableDefinition>>> {
  /** The usual name of the database's directory, such as `om.db`. */
  readonly name: string;
  /** The default options for opening the database. The caller's options override them. */
  readonly options: OpenOptions;
  /** The definitions of the database's tables, keyed by the names of their column families. */
  readonly tables: Tables;
}

type TableOf<Definition> = Definition extends {
  readonly key: Codec<infer Key, infer KeyOut>;
  readonly value: Codec<infer Value, infer ValueOut>;
}
  ? Table<Key, Value, KeyOut, ValueOut>
  : never;

/** An open database that also has the typed tables of its definition. */
export type DefinedDatabase<Definition extends DatabaseDefinition<object> = DatabaseDefinition> = Database & {
  /** The definition that the database was opened with. */
  readonly definition: Definition;
  /** The typed tables, by name. Accessing a table that the database lacks throws `NOT_FOUND`. */
  readonly tables: { readonly [Name in keyof Definition['tables']]: TableOf<Definition['tables'][Name]> };
  /** Returns whether the database has the column family of this table. */
  hasTable(name: keyof Definition['tables']): boolean;
};

/** Defines a database of typed tables, in the way that `omDatabase` and the other built-in definitions are made. */
export function defineDatabase<Tables extends Declared>(declaration: {
  /** The usual name of the database's directory. */
  readonly name: string;
  /** The default options for opening the database. */
  readonly options?: OpenOptions;
  /** The database's tables, keyed by the names of their column families. */
  readonly tables: Tables;
}): DatabaseDefinition<{
  readonly [Name in keyof Tables]: TableDefinition<Tables[Name]['key'], Tables[Name]['value']>;
}> {
  checkProperties("a database's definition", declaration, ['name', 'options', 'tables']);
  checkObject("a database's tables", declaration.tables);
  // The object has no prototype, so that a user's table name such as `constructor` finds nothing inherited.
  const tables = Object.create(null);
  for (const [name, table] of Object.entries(declaration.tables)) tables[name] = new TableDefinition(name, table);
  const name = checkString("a database's name", declaration.name);
  return Object.freeze({ name, options: declaration.options ?? {}, tables: Object.freeze(tables) });
}

/**
 * Opens a database and binds the definition's typed tables to it. Unless `readOnly` is set, missing tables are created,
 * except those marked `optional`. Column families that the definition does not name are kept.
 */
export async function openDatabase<Definition extends DatabaseDefinition<object>>(
  definition: Definition,
  directory: string,
  options: OpenOptions = {},
): Promise<DefinedDatabase<Definition>> {
  const defined = Object.values(checkObject('the definition', definition).tables ?? [undefined]);
  if (!defined.every((table) => table instanceof TableDefinition)) {
    throw mustBe('the definition', 'from defineDatabase', definition);
  }
  const db = await open(directory, combine(definition.options, defined, options));
  const hasTable = (name: PropertyKey): boolean => db.columnFamilyNames().includes(name as string);
  const tables = Object.create(null);
  for (const { name, key, value } of defined) {
    const bind = (): unknown => db.table(name, { key, value });
    // A missing table is looked up again on each access, because a read-only handle may see it after `catchUp`.
    Object.defineProperty(tables, name, hasTable(name) ? { value: bind(), enumerable: true } : { get: bind });
  }
  return Object.assign(db, { definition, tables, hasTable });
}

/** Merges the definition's options, each table's options and the caller's options; the later ones take precedence. */
function combine(defaults: OpenOptions, tables: readonly TableDefinition[], options: OpenOptions): OpenOptions {
  const combined = overlay(defaults, checkObject('the options', options));
  const families = new Map(Object.entries(defaults.columnFamilies ?? {}));
  for (const table of tables) {
    if (!table.optional) families.set(table.name, overlay(families.get(table.name), table.options));
  }
  for (const [name, given] of Object.entries(checkObject('columnFamilies', options.columnFamilies ?? {}))) {
    families.set(name, overlay(families.get(name), checkObject(`the options of ${name}`, given)));
  }
  return { ...combined, columnFamilies: Object.fromEntries(families) };
}

/** Overrides `below` with `above`. As in `open`, an option that is `undefined` counts as not given. */
function overlay(below: object | undefined, above: object): OpenOptions {
  return { ...below, ...Object.fromEntries(Object.entries(above).filter(([, value]) => value !== undefined)) };
}
