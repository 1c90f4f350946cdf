import { type Codec, type Database, type OpenOptions, open, type Table } from '../../index.js';
import { checkObject, checkProperties, checkString, mustBe } from '../util/checks.js';
import { type TableDeclaration, TableDefinition } from './table-definition.js';

type Declared = Readonly<Record<string, TableDeclaration>>;

/** A database's name, options and typed tables, for `openDatabase`. */
export interface DatabaseDefinition<Tables = Readonly<Record<string, TableDefinition>>> {
  /** The usual name of its directory. */
  readonly name: string;
  readonly options: OpenOptions;
  /** By the names of their column families. */
  readonly tables: Tables;
}

type TableOf<Definition> = Definition extends {
  readonly key: Codec<infer Key, infer KeyOut>;
  readonly value: Codec<infer Value, infer ValueOut>;
}
  ? Table<Key, Value, KeyOut, ValueOut>
  : never;

/** An open database, with the typed tables of its definition. */
export type DefinedDatabase<Definition extends DatabaseDefinition<object> = DatabaseDefinition> = Database & {
  readonly definition: Definition;
  /** Asking for one that the database lacks throws `NOT_FOUND`. */
  readonly tables: { readonly [Name in keyof Definition['tables']]: TableOf<Definition['tables'][Name]> };
  hasTable(name: keyof Definition['tables']): boolean;
};

/** Declares a database of typed tables, as Ozone's own are declared. */
export function defineDatabase<Tables extends Declared>(declaration: {
  readonly name: string;
  readonly options?: OpenOptions;
  readonly tables: Tables;
}): DatabaseDefinition<{
  readonly [Name in keyof Tables]: TableDefinition<Tables[Name]['key'], Tables[Name]['value']>;
}> {
  checkProperties("a database's definition", declaration, ['name', 'options', 'tables']);
  checkObject("a database's tables", declaration.tables);
  // Without a prototype, a name from a command line finds a table or nothing.
  const tables = Object.create(null);
  for (const [name, table] of Object.entries(declaration.tables)) tables[name] = new TableDefinition(name, table);
  const name = checkString("a database's name", declaration.name);
  return Object.freeze({ name, options: declaration.options ?? {}, tables: Object.freeze(tables) });
}

/** Opens a database with every family that it has. Unless `readOnly`, it creates the definition's missing tables. */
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
    // One that is missing is looked for at each use: a read-only handle may yet catch up with its creation.
    Object.defineProperty(tables, name, hasTable(name) ? { value: bind(), enumerable: true } : { get: bind });
  }
  return Object.assign(db, { definition, tables, hasTable });
}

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

/** As in `open`, an option that is `undefined` counts as not given. */
function overlay(below: object | undefined, above: object): OpenOptions {
  return { ...below, ...Object.fromEntries(Object.entries(above).filter(([, value]) => value !== undefined)) };
}
