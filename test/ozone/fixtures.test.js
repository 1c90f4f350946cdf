import { expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { datanodeDatabase, findDefinition, listBlocks, omDatabase, openDatabase, proto } from '#dist/ozone/index.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../support/ozone/fixtures.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';

const ESCAPES = { 9: '\\t', 10: '\\n', 13: '\\r', 34: '\\"', 39: "\\'", 92: '\\\\' };

function quoted(content) {
  const shown = (byte) =>
    byte < 32 || byte > 126 ? `\\${byte.toString(8).padStart(3, '0')}` : String.fromCharCode(byte);
  return `"${[...Buffer.from(content)].map((byte) => ESCAPES[byte] ?? shown(byte)).join('')}"`;
}

/** The lines that `protoc --decode` prints. The fixtures' unknown fields are all short. */
function protocLines(type, value) {
  const known = type.fields.flatMap(({ name, type: its }) =>
    [value[name] ?? []].flat().flatMap((item) => {
      if (its.kind === 'message') return [`${name} {`, ...protocLines(its, item).map((line) => `  ${line}`), '}'];
      return `${name}: ${its === 'string' || its === 'bytes' ? quoted(item) : item}`;
    }),
  );
  const unknown = (value.$unknown ?? []).map(
    ({ number, wireType, data }) => `${number}: ${wireType === 0 ? data[0] : quoted(data.subarray(1))}`,
  );
  return [...known, ...unknown];
}

/** A service's state is bytes to the database. The fixture's are this much of the balancer's own message. */
const BalancerState = proto.message('hadoop.hdds.ContainerBalancerConfigurationProto', {
  utilizationThreshold: proto.optional(5, 'string'),
  shouldRun: proto.required(18, 'bool'),
});

function describeValue(codec, value) {
  if (codec.name === 'ByteString') return describeValue(BalancerState, BalancerState.decode(value));
  if (codec.kind === 'message') return [codec.name, `${protocLines(codec, value).join('\n')}\n`];
  if (codec.name === 'TransactionInfo') return [codec.name, `${value.term}#${value.index}`];
  // A deleted block of schema one is a string where it is not a message.
  return [codec.fields ? 'String' : codec.name, String(value)];
}

const hex = (data) => Buffer.from(data).toString('hex');

async function openFixture(definition, directory, options) {
  const db = await openDatabase(definition, directory, options);
  onTestFinished(() => db.close());
  return db;
}

test.for(Object.values(OZONE_FIXTURES))(
  'every row of %s decodes as expected and encodes back',
  async (fixture, context) => {
    const { directory, rows } = copyOzoneFixture(context, fixture);
    const plain = await open(directory, { readOnly: true });
    const columnFamilyNames = plain.columnFamilyNames();
    await plain.close();
    const db = await openFixture(findDefinition(directory, { columnFamilyNames }), directory, { readOnly: true });

    const found = columnFamilyNames.sort().flatMap((name) =>
      [...db.columnFamily(name).entries()].map(([key, stored]) => {
        const table = db.definition.tables[name];
        const keyText = table.keyToText(key);
        expect(table.keyFromText(keyText)).toEqual(key);
        const json = JSON.parse(JSON.stringify(table.valueToJson(stored, key)));
        expect(table.valueFromJson(json, key)).toEqual(stored);

        const codec = table.valueCodec(key);
        const typed = db.tables[name].get(table.key.decode(key));
        const value = codec === table.value ? typed : codec.decode(typed);
        const [valueType, decoded] = describeValue(codec, value);
        return { table: name, keyHex: hex(key), keyText, valueHex: hex(codec.encode(value)), valueType, decoded };
      }),
    );
    expect(found).toEqual(rows.map(({ storedIn, path, ...row }) => row));
  },
);

test('an older database is read without its missing tables, and gets them when written', async (context) => {
  const { directory } = copyOzoneFixture(context, OZONE_FIXTURES.olderDatanode);
  const reader = await openFixture(datanodeDatabase, directory, { readOnly: true });
  expect(Object.keys(reader.tables)).toEqual(['block_data', 'metadata', 'delete_txns', 'deleted_blocks']);
  expect([...listBlocks(reader, 111739950234861568n)].map(({ blockID }) => blockID.localID)).toEqual([
    111739950234861569n,
  ]);
  await reader.close();
  const writer = await openFixture(datanodeDatabase, directory);
  expect(Object.keys(writer.tables)).toEqual(Object.keys(datanodeDatabase.tables));
});

test('ldb finds the same bytes after every row was rewritten through its types', async (context) => {
  needsRocksDbTools(context);
  const { directory, rows } = copyOzoneFixture(context, OZONE_FIXTURES.om);
  const db = await openFixture(omDatabase, directory);
  for (const table of Object.values(db.tables)) for (const [key, value] of table.entries()) await table.put(key, value);
  await db.close();
  for (const name of ['keyTable', 'bucketTable', 'fileTable']) {
    const expected = rows.filter(({ table }) => table === name).map((row) => `0x${row.keyHex} : 0x${row.valueHex}\n`);
    expect(ldb(directory, `--column_family=${name}`, 'scan', '--hex').toLowerCase()).toBe(expected.join(''));
  }
});
