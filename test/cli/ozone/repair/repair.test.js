import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { run } from '#dist/cli/ozone/index.js';
import { datanodeDatabase, messages, omDatabase, openDatabase } from '#dist/ozone/index.js';
import { openForTest } from '../../../support/databases.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../../support/ozone/fixtures.js';
import { ldb, needsRocksDbTools } from '../../../support/rocksdb-tools.js';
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
  treeKey,
} from '../support.js';

const om = template(smallOm, fillOm);
const datanode = template(datanodeDatabase, fillDatanode);
const repair = (db, words, ...rest) => ozone(`repair ${words}`, '--db', db, ...rest);
const ONE = '--cf keyTable --key /v/b/dir/one';
const PATCH = `ldb put ${ONE} --patch {"ownerName":"alan"}`;
const auditOf = (db) => path.join(db, 'repair-audit.jsonl');
const firstRow = async (db, words) =>
  (await ozone(`debug ldb scan --format proto-json -l 1 --cf ${words}`, '--db', db)).json();
const storedOne = async (db) => (await firstRow(db, 'keyTable'))['/v/b/dir/one'];

test('a patch is shown, confirmed, recorded and undone, and the rest of the row stays', async () => {
  const db = om();
  const [rows, value] = [await rowsOf(db), await storedOne(db)];
  const { stderr, json } = await repair(db, PATCH, { input: 'Y\r\n' });
  expect(stderr).toBe(
    `keyTable "/v/b/dir/one"\n  - ownerName: "ada"\n  + ownerName: "alan"\nWrite this to ${db}? [y/N]\n`,
  );
  expect(json()).toMatchObject({ applied: true, auditId: 1 });
  expect(await storedOne(db)).toEqual({ ...value, ownerName: 'alan' });
  const changed = await rowsOf(db);
  const row = 'keyTable /v/b/dir/one';
  expect({ ...changed, [row]: rows[row] }).toEqual(rows);
  expect(JSON.parse(fs.readFileSync(auditOf(db), 'utf8').split('\n')[0])).toMatchObject({
    old: rows[row],
    new: changed[row],
  });
  if (process.platform !== 'win32') expect(fs.statSync(auditOf(db)).mode & 0o777).toBe(0o600);

  // A crash has cut the next entry short.
  fs.appendFileSync(auditOf(db), '{"id":2,"table":"keyTable","key":"00","old":null,"new":"00"}\n{"id":2,"ti');
  expect((await repair(db, `ldb delete ${ONE} --yes`)).json().auditId).toBe(3);
  expectRefusal(await repair(db, 'ldb undo --id 1 --yes'), /has changed since entry 1/);
  expectRefusal(await repair(db, 'ldb undo --id 2 --yes'), /entry 2 .* incomplete/);
  for (const undoes of [3, 1])
    expect((await repair(db, 'ldb undo --yes')).json()).toMatchObject({ undoes, applied: true });
  expect(await rowsOf(db)).toEqual(rows);
  expectRefusal(await repair(db, 'ldb undo --yes'), /no repair to undo/);
  expect((await repair(db, 'ldb undo --id 1 --yes')).json().applied).toBe(false);
  const history = (await repair(db, 'ldb history')).json();
  expect(history.map((it) => it.applied && it.command)).toEqual([
    'ldb put',
    false,
    'ldb delete',
    'ldb undo',
    'ldb undo',
  ]);

  fs.writeFileSync(auditOf(db), fs.readFileSync(auditOf(db), 'utf8').replace('"old":"0a', '"old":"0b'));
  expectRefusal(await repair(db, 'ldb undo --id 1 --yes'), /entry 1 .* damaged/);
});

test('refusals, dry runs and a no leave every file as it was', async () => {
  const db = om();
  const [files, value] = [filesOf(db), await storedOne(db)];
  const whole = (changes) => `${ONE} --value ${JSON.stringify({ ...value, ...changes })}`;
  const cases = [
    [whole({ ownerName: undefined, $unknown: undefined }), /would vanish from the row: ownerName, \$unknown\[0\]\./],
    [whole({ acls: value.acls.slice(1) }), /would vanish from the row: acls\[0\]\./],
    [whole({ metadata: [value.metadata[0], { key: 'other', value: 'p' }] }), /vanish from the row: metadata\[1\]\./],
    [`${whole({})} --remove ownerName`, /does not drop/],
    [
      `${ONE} --patch {"keyLocationList":[{"version":"0"}]}`,
      /vanish from the row: keyLocationList\[0\]\.keyLocations\[0\]/,
    ],
    [`${ONE} --patch {"owner":"x"}`, /"owner"/],
    [`${ONE} --patch {"owner":null}`, /does not have/],
    [`${ONE} --patch {"dataSize":null}`, /dataSize/],
    [`${ONE} --patch {"dataSize":9007199254740993}`, /in quotes/],
    [`${ONE} --patch {"type":9}`, /cannot be 9/],
    [`${ONE} --patch {"acls":{"3":{}}}`, /positions go from 0 to 2/],
    [`${ONE} --patch {"ownerName":"a","ownerName":"b"}`, /twice/],
    [`${ONE} --patch ${'['.repeat(99)}${']'.repeat(99)}`, /nested/],
    [`${ONE} --patch {"keyName":"dir.one"}`, /belongs under "\/v\/b\/dir.one"/],
    [ONE, /either --value or --patch/],
    ['--cf keyTable --key /v/b/none --patch {}', /no such row/],
    [
      `--cf fileTable --key /1/2/0/dir/one --value ${JSON.stringify(value)}`,
      `belongs under "/${signed(1)}/${signed(2)}/0/one"`,
    ],
    ['--cf metaTable --key hex:ff --value "x"', /not a well-formed key/],
    ['--cf s3SecretTable --key ada --patch {"$unknown":5}', /must be an array/],
    ['--cf s3SecretTable --key odd --patch {}', /does not survive a round trip/],
    ['--cf s3SecretTable --key broken --value {"kerberosID":"broken","awsSecret":"hunter2"}', /does not survive/],
    ['--cf s3SecretTable --key ada --value {"kerberosID":"ada","awsSecret":"********"}', /--show-secrets/],
    ['--cf s3SecretTable --key ada --value {"awsSecret":hunter2}', /not JSON/],
  ];
  for (const [words, message] of cases) {
    const result = await repair(db, `ldb put --yes ${words}`);
    expectRefusal(result, message);
    expect(result.stderr).not.toMatch(SECRETS);
  }
  expectRefusal(await repair(db, PATCH, { input: 'no\n' }), /nothing was written\n/);
  expectRefusal(await repair(db, PATCH), /scripts give --yes/);
  expectRefusal(await repair(db, 'ldb delete --cf keyTable --key /none --yes'), /no row/);
  for (const words of [
    PATCH,
    `ldb delete ${ONE}`,
    'ldb compact --cf keyTable',
    'om fso-tree',
    'om update-transaction --term 1 --index 1',
  ]) {
    expect((await repair(db, `${words} --dry-run --yes`)).json()).toMatchObject({ dryRun: true, applied: false });
  }
  expect(filesOf(db)).toEqual(files);
});

test('removes what it is asked to, and shows no secret in a difference', async () => {
  const db = om();
  const differences = async (words, ...rest) =>
    (await repair(db, `ldb ${words} --dry-run`, ...rest)).json().rows[0].differences;
  const paths = async (...args) => (await differences(...args)).map((it) => it.path);
  expect(await paths(`put ${ONE} --patch {"ownerName":null,"metadata":[],"acls":{"0":null}}`)).toEqual([
    'metadata[0]',
    'metadata[1]',
    'acls[0]',
    'ownerName',
  ]);
  const { ownerName: _, acls, ...rest } = await storedOne(db);
  const file = path.join(db, '../row.json');
  fs.writeFileSync(file, `\ufeff${JSON.stringify({ ...rest, acls: acls.toReversed() })}\r\n`, 'utf16le');
  expect(await paths(`put ${ONE} --remove ownerName`, '--value', `@${file}`)).toEqual(['acls', 'ownerName']);

  const rotate = 'put --cf s3SecretTable --key ada --patch {"awsSecret":"hunter22"}';
  expect(await differences(rotate)).toEqual([{ path: 'awsSecret', old: '********', new: '********' }]);
  for (const words of [rotate, 'delete --cf keyTable --key /v/b/vault', 'delete --cf s3SecretTable --key broken']) {
    const { stdout, stderr } = await repair(db, `ldb ${words} --dry-run`);
    expect(stdout + stderr).not.toMatch(SECRETS);
    expect((await repair(db, `ldb ${words} --dry-run --show-secrets`)).stderr).toMatch(SECRETS);
  }
});

test('a live database is refused before any question, whatever the force', async () => {
  const db = om();
  await openForTest({}, db);
  for (const words of [
    PATCH,
    `ldb delete ${ONE}`,
    'ldb undo',
    'ldb compact --cf keyTable',
    'om fso-tree',
    'om update-transaction --term 1 --index 1',
  ]) {
    expectRefusal(await repair(db, `${words} --force`, { input: 'y\n' }), /^shale ozone: .* is locked/);
  }
});

test('a database that changes while the question is open is not written', async () => {
  const [db, other] = [om(), om()];
  await repair(other, `ldb delete ${ONE} --yes`);
  const answer = [...Buffer.from('y\n')];
  const read = (buffer) => {
    fs.cpSync(other, db, { recursive: true });
    buffer[0] = answer.shift();
    return 1;
  };
  let said = '';
  const sink = {
    isTerminal: false,
    write: (bytes) => {
      said += Buffer.from(bytes);
    },
  };
  expect(await run(['repair', '--db', db, ...PATCH.split(' ')], { stdin: { read }, stdout: sink, stderr: sink })).toBe(
    1,
  );
  expect(said).toMatch(/has been written to since/);
  expect(await rowsOf(db)).toEqual(await rowsOf(other));
});

test('nothing is written unless the audit log is durable', async () => {
  const db = om();
  const rows = await rowsOf(db);
  const { fsyncSync } = fs;
  const sync = vi.spyOn(fs, 'fsyncSync').mockImplementation((descriptor) => {
    if (fs.fstatSync(descriptor).ino === fs.statSync(auditOf(db), { throwIfNoEntry: false })?.ino)
      throw new Error('no room');
    fsyncSync(descriptor);
  });
  onTestFinished(() => sync.mockRestore());
  expectRefusal(await repair(db, `${PATCH} --yes`), /cannot write .*repair-audit.jsonl: no room/);
  expect(await rowsOf(db)).toEqual(rows);
  expect((await repair(db, 'ldb undo --yes')).stderr).toMatch(/as they were before entry 1/);
});

test("checks a block against its key, and keeps a counter's digits", async () => {
  const db = datanode();
  const block = 'ldb put --cf block_data --key 124|5 --patch';
  expectRefusal(await repair(db, `${block} {"blockID":{"containerID":"1"}}`), /belongs under "1\|5"/);
  expectRefusal(await repair(db, `${block} {"size":"1"}`), /chunks add up to 0/);
  await repair(db, 'ldb put --cf metadata --key 124|#BCSID --value 9007199254740993 --yes');
  expect(await firstRow(db, 'metadata --cid 124')).toEqual({ '124|#BCSID': '9007199254740993' });
  const { before, after } = (await repair(db, 'ldb compact --cf metadata')).json();
  expect([before.files, after.files]).toEqual([2, 1]);
});

test('fso-tree moves the orphans and nothing else, and can be undone', async () => {
  const db = om();
  const rows = await rowsOf(db);
  expectRefusal(await repair(db, 'om fso-tree -b b'), /needs --volume/);
  expectRefusal(await repair(db, 'om fso-tree -v /v -b c'), /no "\/v\/c"/);
  expect((await ozone('repair om fso-tree -v /v -b b --yes --metadata-dir', path.dirname(db))).json().buckets).toEqual({
    '/v/b': {
      reachable: { directories: 1, files: 1, bytes: 10 },
      unreachable: { directories: 1, files: 1, bytes: 10 },
      unreferenced: { directories: 3, files: 1, bytes: 10 },
    },
  });
  const after = await rowsOf(db);
  expect(
    Object.keys(rows)
      .filter((key) => !(key in after))
      .map((key) => key.split('/').at(-1))
      .sort(),
  ).toEqual(['egg', 'hen', 'lost', 'orphan']);
  const decode = (type, key) => type.decode(Buffer.from(after[key], 'hex'));
  expect(decode(messages.RepeatedKeyInfo, `deletedTable ${treeKey(30, 'lost')}`).keyInfo).toMatchObject([
    { keyName: 'lost' },
  ]);
  expect(decode(messages.KeyInfo, `deletedDirectoryTable ${treeKey(99, 'orphan')}/${signed(30)}`).keyName).toBe(
    'orphan',
  );
  expect((await repair(db, 'om fso-tree')).json().applied).toBe(false);
  await repair(db, 'ldb undo --yes');
  expect(await rowsOf(db)).toEqual(rows);
});

test('fso-tree spares a bucket with snapshots, and stops at a directory that it cannot decode', async () => {
  const db = await openDatabase(omDatabase, om());
  onTestFinished(() => db.close());
  await db.tables.snapshotInfoTable.put('/v/b/s', {});
  expect((await repair(db.path, 'om fso-tree --dry-run')).stderr).toMatch(/has snapshots.*\n.*Nothing to change/);
  await db.columnFamily('directoryTable').put(treeKey(2, 'live'), '\x0a');
  expectRefusal(await repair(db.path, 'om fso-tree --dry-run'), /cannot decode .*live/);
});

test('ldb reads a database that was made and repaired here', async (context) => {
  needsRocksDbTools(context);
  const db = om();
  expectRefusal(await repair(db, 'scm update-transaction --term 2 --index 3'), /no table "scmTransactionInfos"/);
  expect((await repair(db, 'om update-transaction --term 2 --index 3 -y')).json()).toMatchObject({
    old: '1#9',
    new: '2#3',
  });
  expect(ldb(db, '--column_family=transactionInfoTable', 'get', '#TRANSACTIONINFO')).toBe('2#3\n');
});

test.for([
  ['om', 'ldb put --cf keyTable --key /s3v/photos/from-the-future.txt --patch {"ownerName":"bobby"}', 'keyTable'],
  ['scm', 'scm update-transaction --term 7 --index 8', 'scmTransactionInfos'],
])('ldb reads the repaired fixture %s, in which one row has changed', async ([name, words, repaired], context) => {
  needsRocksDbTools(context);
  const { directory, rows } = copyOzoneFixture(context, OZONE_FIXTURES[name]);
  expect((await repair(directory, `${words} --yes`)).json().applied).toBe(true);
  const { key, new: value } = JSON.parse(fs.readFileSync(auditOf(directory), 'utf8').split('\n')[0]);
  const lines = rows
    .filter((row) => row.table === repaired)
    .map((row) => `0x${row.keyHex} : 0x${row.keyHex === key ? value : row.valueHex}\n`);
  expect(ldb(directory, `--column_family=${repaired}`, 'scan', '--hex').toLowerCase()).toBe(lines.join(''));
});
