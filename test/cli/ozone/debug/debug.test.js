import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { checkKeyAgrees } from '#dist/cli/ozone/repair/key-rules.js';
import { newValue } from '#dist/cli/ozone/repair/new-value.js';
import { javaView } from '#dist/cli/ozone/values/java-view.js';
import { describe } from '#dist/cli/ozone/values/view.js';
import { datanodeDatabase, findDefinition, messages } from '#dist/ozone/index.js';
import { SHALE } from '../../../support/command-line.js';
import { openForTest } from '../../../support/databases.js';
import { temporaryDirectory } from '../../../support/directories.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../../support/ozone/fixtures.js';
import {
  expectRefusal,
  filesOf,
  fillDatanode,
  fillOm,
  ozone,
  rowsOf,
  SECRETS,
  signed,
  smallOm,
  template,
} from '../support.js';

const om = template(smallOm, fillOm);
const datanode = template(datanodeDatabase, fillDatanode);
const scan = (db, words, ...rest) => ozone(`debug ldb scan --cf ${words}`, '--db', db, ...rest);
const keysIn = async (...args) => Object.keys((await scan(...args)).json());
const [ONE, TWO, VAULT] = ['/v/b/dir/one', '/v/b/two\u009b"', '/v/b/vault'];

test("prints Ozone's fields with exact signed numbers, and changes no file", async () => {
  const db = om();
  const before = filesOf(db);
  const { json, stdout } = await scan(db, 'keyTable', { isTerminal: true });
  expect(json()[ONE]).toMatchObject({
    objectID: signed(256),
    parentObjectID: 0,
    fileName: 'one',
    replicationConfig: { replicationType: 'RATIS', replicationFactor: 'THREE' },
    acls: [{ name: 'ada', rights: ['READ', 'LIST'] }, { name: 'alan' }],
    keyLocationVersions: [
      { locationVersionMap: { 0: [{ blockID: { containerBlockID: { localID: 2n ** 60n + 1n } } }] } },
    ],
  });
  expect(Object.keys(json()[ONE].metadata)).toEqual(['a.b', '__proto__']);
  expect(Object.keys(json())).toEqual([ONE, TWO, VAULT]);
  expect(stdout).not.toContain('\u009b');
  expect((await scan(db, 'volumeTable --with-keys=false')).json()).toMatchObject([{ quotaInBytes: -1, acls: [] }]);
  expect((await scan(db, 'metaTable')).stdout).toBe('{}\n');
  expect(filesOf(db)).toEqual(before);
});

test('chooses rows by key, limit and filter', async () => {
  const db = om();
  const cases = {
    '-s /v/b/e': [TWO, VAULT],
    [`--ek ${ONE}`]: [ONE],
    '-e /v/b/u -l -1': [ONE, TWO],
    '-s /z -e /a': [],
    '-l1 --filter dataSize:GREATER:10': [TWO],
    '--filter dataSize:at-least:10,dataSize:lesser:30': [ONE, TWO],
    [`--filter objectID:greater:${signed(256)} --filter objectID:at-most:${signed(257)}`]: [TWO],
    '--filter acls.name:equals:alan': [ONE],
    '--filter ownerName:regex:(?i)^A': [ONE],
    '--filter metadata.a.b:equals:x:y\\,z': [ONE],
    '--filter keyLocationVersions.locationVersionMap.blockID.containerBlockID.containerID:equals:7': [ONE],
    '--format proto-json --filter $unknown.number:equals:999': [ONE],
  };
  for (const [words, keys] of Object.entries(cases)) expect(await keysIn(db, `keyTable ${words}`), words).toEqual(keys);
  expect((await scan(db, 'keyTable --count --filter dataSize:greater:10')).json()).toBe(2);
  expect((await scan(db, 'keyTable --estimate')).json()).toBe(3);
  const fields = 'acls.name,dataSize,keyLocationVersions.locationVersionMap.length';
  expect((await scan(db, `keyTable -l 1 --compact --fields ${fields}`)).stdout).toBe(
    `{\n"${ONE}":{"dataSize":10,"keyLocationVersions":[{"locationVersionMap":{"0":[{"length":10}]}}],"acls":[{"name":"ada"},{"name":"alan"}]}\n}\n`,
  );
});

test('chooses containers', async () => {
  const db = datanode();
  expect(await keysIn(db, 'block_data --cid 124')).toEqual(['124|5', '124|6']);
  expect(await keysIn(db, 'block_data --cid 124 -s 6')).toEqual(['124|6']);
  expect(await keysIn(db, 'block_data -s 1|6 -e 124')).toEqual(['1|6', '124|5', '124|6']);
  expect((await scan(db, 'metadata --cid 200')).json()).toEqual({ '200|#BLOCKCOUNT': 2 });
});

test('refuses a bad command line before it prints anything', async () => {
  const db = om();
  const cases = {
    nothing: /no table "nothing", only bucketTable/,
    default: /not among the known tables/,
    'keyTable -l 0': /--limit must be/,
    'keyTable --fields acls.nome': /OzoneAcl has no field "nome"/,
    'keyTable --filter dataSize:equals:1,oops': /FIELD:OPERATOR:VALUE/,
    'keyTable --filter dataSize:near:1': /the operators are/,
    'keyTable --filter dataSize:greater:big': /needs a number/,
    'keyTable --filter keyName:regex:(': /a bad regex/,
    'keyTable --filter acls:equals:1': /name a field within acls/,
    'keyTable --cid 1': /schema three/,
    'keyTable --max-records-per-file 1': /needs --out/,
    'keyTable --compact=maybe': /one of true, false/,
    'keyTable --cf keyTable': /given twice/,
    'keyTable --bogus': /no flag "--bogus"/,
  };
  for (const [words, message] of Object.entries(cases)) expectRefusal(await scan(db, words), message);
  fs.renameSync(db, `${db}/../other`);
  expectRefusal(await scan(path.join(db, '../other'), 'keyTable'), /does not tell what it holds/);
  expectRefusal(await scan(db, 'keyTable'), /om\.db/);
  expect(fs.existsSync(db)).toBe(false);
});

test('masks secrets in every form and from filters, and goes on past a row that it cannot decode', async () => {
  const db = om();
  for (const table of ['keyTable', 'deletedTable', 's3SecretTable', 'dTokenTable']) {
    for (const format of ['json', 'proto-json']) {
      const { stdout, stderr } = await scan(db, `${table} --format ${format}`);
      expect(stdout + stderr).not.toMatch(SECRETS);
      expect((await scan(db, `${table} --format ${format} --show-secrets`)).stdout).toMatch(SECRETS);
    }
  }
  expect(await keysIn(db, 's3SecretTable --filter awsSecret:regex:^h')).toEqual([]);
  const { status, stderr, json } = await scan(db, 's3SecretTable --show-secrets --filter awsSecret:regex:^h');
  expect([status, Object.keys(json())]).toEqual([2, ['ada', 'odd']]);
  expect(stderr).toMatch(/^cannot decode "broken" in s3SecretTable: .*\n$/);
});

test('the output stays whole when a table file turns out to be damaged', async () => {
  const db = datanode();
  for (const name of fs.readdirSync(db).filter((it) => it.endsWith('.sst'))) {
    fs.writeFileSync(path.join(db, name), 'XXXX', { flag: 'r+' });
  }
  const { status, stderr, json } = await scan(db, 'block_data');
  expect([status, json()]).toEqual([1, {}]);
  expect(stderr).toMatch(/\.sst is damaged/);
});

test('writes files that are each whole', async () => {
  const out = path.join(temporaryDirectory(), 'keys');
  expect((await scan(om(), 'keyTable --max-records-per-file 2', '-o', out)).stdout).toBe('');
  const parts = fs.readdirSync(path.dirname(out)).map((name) => fs.readFileSync(path.join(out, '..', name), 'utf8'));
  expect(parts.map((text) => Object.keys(JSON.parse(text)))).toEqual([[ONE, TWO], [VAULT]]);
  expectRefusal(await scan(om(), 'keyTable', '-o', path.join(out, 'missing')), /cannot write/);
});

test('lists tables, describes values and makes a checkpoint, beside a writer', async () => {
  const db = om();
  await openForTest({}, db);
  const debug = (words, ...rest) => ozone(`debug ldb --db om.db ${words}`, ...rest, '--metadata-dir', path.dirname(db));
  const names = (await debug('ls')).json();
  expect(names).toEqual(['default', ...Object.keys(smallOm.tables)]);
  expect((await debug('list_column_families --plain')).stdout).toBe(`${names.join('\n')}\n`);
  expect((await debug('value-schema --cf keyTable --depth 1')).json().OmKeyInfo).toMatchObject({
    dataSize: 'long',
    acls: 'struct',
  });
  expect((await debug('checkpoint --output', `${db}.copy`)).json().checkpoint).toBe(`${db}.copy`);
  expect(await rowsOf(`${db}.copy`)).toEqual(await rowsOf(db));
});

test('every message has a view with named fields', () => {
  for (const type of Object.values(messages).filter(({ kind }) => kind === 'message')) {
    expect(JSON.stringify(describe(javaView(type), 10))).not.toMatch(/\{\}|"struct"/);
  }
});

test.for(Object.entries(OZONE_FIXTURES))(
  'shows every row of the fixture %s, and put would take each back',
  async ([, fixture], context) => {
    const { directory, rows } = copyOzoneFixture(context, fixture);
    const db = await openForTest({ readOnly: true }, directory);
    const { tables } = findDefinition(directory, { columnFamilyNames: db.columnFamilyNames() });
    for (const name of new Set(rows.map((row) => row.table))) {
      const expected = rows.filter((row) => row.table === name);
      expect((await keysIn(directory, name)).sort()).toEqual(expected.map((row) => row.keyText).sort());
      for (const { keyHex, valueHex } of expected) {
        const [table, key, value] = [tables[name], Buffer.from(keyHex, 'hex'), Buffer.from(valueHex, 'hex')];
        expect(newValue(table, key, value, { json: table.valueToJson(value, key), removals: [] })).toEqual(value);
        checkKeyAgrees(db, table, key, value);
      }
    }
  },
);

test('getconf shows the result of every source, through the shale command', () => {
  const directory = temporaryDirectory();
  const property = '<property><name>ssl.keystore.password</name><value>hunter2</value></property>';
  fs.writeFileSync(path.join(directory, 'ozone-site.xml'), `<configuration>${property}</configuration>`);
  const env = {
    OZONE_CONF_DIR: directory,
    'OZONE-SITE.XML_hdds.db.profile': 'test',
    'OZONE-SITE.XML_ozone.om.db.dirs': '/elsewhere',
  };
  const { stdout } = spawnSync(process.execPath, [SHALE, 'ozone', '--metadata-dir', directory, 'getconf'], { env });
  const { settings, databases } = JSON.parse(stdout);
  expect(settings['hdds.db.profile']).toMatchObject({ value: 'test', source: 'the environment' });
  expect(settings['ssl.keystore.password'].value).toBe('********');
  expect(databases['om.db']).toMatchObject({
    directory: path.join(directory, 'om.db'),
    options: { autoCompaction: false },
  });
});

test('getconf prints one bare value, and help has examples', async () => {
  expect((await ozone('-Da=b=c getconf confKey a')).stdout).toBe('b=c\n');
  expectRefusal(await ozone('getconf -confKey a'), /"a" is not set/);
  expectRefusal(await ozone('repair ldb'), /Name a command[\s\S]*undo/);
  expect((await ozone('repair ldb put -h')).stdout).toMatch(/--dry-run[\s\S]*shale ozone repair ldb put --db/);
});
