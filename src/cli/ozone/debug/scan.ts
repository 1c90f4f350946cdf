import type { Database, Range } from '../../../index.js';
import { ozoneCodecs, type TableDefinition } from '../../../ozone/index.js';
import { invalidArgument, ShaleError } from '../../../util/errors.js';
import type { Action, Flags, Invocation } from '../common/command.js';
import { CF, DN_SCHEMA, directoryOf, reading, tableOf } from '../common/target.js';
import { printJson, quote } from '../values/json-text.js';
import { hideSecrets, keyText, SHOW_SECRETS } from '../values/secrets.js';
import type { View } from '../values/view.js';
import { resolvePath, selector } from './field-paths.js';
import { parseFilter } from './filter.js';
import { FORMAT, formatOf, usualType } from './format.js';
import { RecordWriter } from './record-writer.js';

/** The exit status when some rows could not be decoded. They are reported, and the output is otherwise complete. */
const SOME_UNDECODABLE = 2;

export const scan: Action = {
  summary: "Prints a table's rows as JSON.",
  flags: [
    CF,
    FORMAT,
    { names: ['--with-keys'], help: 'an object by key (the default); with =false, an array of values' },
    { names: ['--limit', '--length', '-l'], value: 'N', help: 'the most records to print; -1 for all' },
    { names: ['--startkey', '--sk', '-s'], value: 'KEY', help: 'starts at this key' },
    { names: ['--endkey', '--ek', '-e'], value: 'KEY', help: 'ends with this key' },
    { names: ['--container-id', '--cid'], value: 'ID', help: 'only this container, in schema three' },
    { names: ['--fields'], value: 'A,B.C', repeats: true, help: 'keeps only these fields' },
    { names: ['--filter'], value: 'FIELD:OP:VALUE,...', repeats: true, help: 'keeps the records that meet all' },
    { names: ['--count', '--show-count'], help: 'prints only how many records there are' },
    { names: ['--estimate'], help: 'prints only an estimate of the keys in the range, at once' },
    { names: ['--out', '-o'], value: 'FILE', help: 'writes the records there' },
    { names: ['--max-records-per-file'], value: 'N', help: 'writes FILE.0, FILE.1 and so on' },
    { names: ['--compact'], help: 'one line a record' },
    DN_SCHEMA,
    SHOW_SECRETS,
    { names: ['--batch-size'], value: 'N', help: 'no effect: records are streamed' },
    { names: ['--thread-count'], value: 'N', help: 'no effect' },
  ],
  details: `The operators are equals, regex, greater, lesser, at-least and at-most. Any key may be given as hex:BYTES.
A row that cannot be decoded is reported on standard error and left out; the exit status is then 2.

Examples:
  shale ozone debug ldb --db om.db scan --cf keyTable -s /s3v/photos/ -l 10 --fields keyName,dataSize,acls.name
  shale ozone debug ldb --db om.db scan --cf fileTable --filter 'dataSize:greater:1000000,keyName:regex:\\.orc$'
  shale ozone debug ldb --db container.db scan --cf block_data --cid 124 --count`,

  run: (invocation) => reading(directoryOf(invocation), (db) => scanTable(db, invocation)),
};

function scanTable(db: Database, { flags, terminal }: Invocation): number | undefined {
  const table = tableOf(db, flags);
  const family = db.columnFamily(table.name);
  const range = rangeOf(table, flags);
  const limit = limitOf(flags);
  const showsSecrets = flags.isOn('--show-secrets');
  const view = formatOf(flags)(usualType(table));
  const matches = parseFilter(view, flags.all('--filter'));
  const fields = flags.all('--fields').flatMap((text) => text.split(','));
  const select = selector(fields.map((field) => resolvePath('--fields', view, field).path));
  const show = valueViewer(table, flags);

  if (flags.isOn('--estimate')) return printJson(terminal.out, family.approximateCount(range));
  const writer = flags.isOn('--count') ? undefined : writerFor(flags, terminal.out);
  const needsValues = writer !== undefined || flags.all('--filter').length > 0;
  let [count, seen, status] = [0, 0, 0];
  try {
    for (const [key, bytes] of family.entries(range)) {
      terminal.progress.update('rows', ++seen);
      const value = needsValues ? show(key, bytes) : undefined;
      if (value instanceof ShaleError) {
        terminal.warn(`cannot decode ${quote(keyText(table, key, showsSecrets))} in ${table.name}: ${value.message}`);
        status = SOME_UNDECODABLE;
      } else if (matches(value)) {
        writer?.add(() => keyText(table, key, showsSecrets), select(value));
        if (++count === limit) break;
      }
    }
  } finally {
    writer?.close();
  }
  if (!writer) printJson(terminal.out, count);
  return status;
}

/** Makes a function that returns a row's value as it is to be shown, or the error that kept it from being decoded. */
function valueViewer(table: TableDefinition, flags: Flags): (key: Buffer, bytes: Buffer) => unknown {
  const viewOf = formatOf(flags);
  const showsSecrets = flags.isOn('--show-secrets');
  const views = new Map<unknown, View>();
  return (key, bytes) => {
    try {
      const codec = table.valueCodec(key);
      if (!views.has(codec)) views.set(codec, viewOf(codec));
      const json = table.valueToJson(bytes, key);
      return views.get(codec)?.show((showsSecrets ? json : hideSecrets(json, codec.fields)) as never);
    } catch (error) {
      if (error instanceof ShaleError) return error;
      throw error;
    }
  };
}

function limitOf(flags: Flags): number | undefined {
  return flags.text('--limit') === '-1' ? undefined : flags.integer('--limit', 1);
}

function rangeOf(table: TableDefinition, flags: Flags): Range<Buffer> {
  const byContainer = (table.key as unknown) === ozoneCodecs.containerKey;
  const id = (flags.text('--container-id') ?? '-1') === '-1' ? undefined : flags.long('--container-id', 0n);
  if (id !== undefined && !byContainer) throw invalidArgument('--container-id is for the tables of schema three');
  const bound = (flag: string, afterContainer: string): Buffer | undefined => {
    const text = flags.text(flag);
    if (text === undefined) return undefined;
    if (!byContainer || /^hex:|\|/.test(text)) return table.keyFromText(text);
    // A key of schema three is `<container>|<name>`. Text without the `|` is a name within the chosen container or, if
    // none was chosen, the id of a whole container.
    return table.keyFromText(id === undefined ? `${text}|${afterContainer}` : `${id}|${text}`);
  };
  const prefix = id === undefined ? undefined : table.keyFromText(`${id}|`);
  return { gte: bound('--startkey', ''), lte: bound('--endkey', '\xff'), prefix };
}

function writerFor(flags: Flags, out: Invocation['terminal']['out']): RecordWriter {
  const file = flags.text('--out');
  const perFile = flags.integer('--max-records-per-file', 1);
  if (perFile && file === undefined) throw invalidArgument('--max-records-per-file needs --out');
  const [withKeys, isCompact] = [flags.isOn('--with-keys', true), flags.isOn('--compact')];
  return new RecordWriter(out, { withKeys, isCompact, file, perFile, isPrivate: flags.isOn('--show-secrets') });
}
