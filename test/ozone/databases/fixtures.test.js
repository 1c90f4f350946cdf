import { expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { findDefinition, openDatabase, proto } from '#dist/ozone/index.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../support/ozone/fixtures.js';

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

test.for(Object.values(OZONE_FIXTURES))(
  'every row of %s decodes as expected and encodes back',
  async (fixture, context) => {
    const { directory, rows } = copyOzoneFixture(context, fixture);
    const plain = await open(directory, { readOnly: true });
    const columnFamilyNames = plain.columnFamilyNames();
    await plain.close();
    const db = await openDatabase(findDefinition(directory, { columnFamilyNames }), directory, { readOnly: true });
    onTestFinished(() => db.close());

    const found = columnFamilyNames.sort().flatMap((name) =>
      [...db.columnFamily(name).entries()].map(([key, stored]) => {
        const table = db.definition.tables[name];
        const keyText = table.keyToText(key);
        expect(hex(table.keyFromText(keyText))).toBe(hex(key));
        const json = JSON.parse(JSON.stringify(table.valueToJson(stored, key)));
        expect(hex(table.valueFromJson(json, key))).toBe(hex(stored));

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
