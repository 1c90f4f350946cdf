import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, expect } from 'vitest';
import { run } from '#dist/cli/ozone/index.js';
import { open } from '#dist/index.js';
import { omDatabase, openDatabase } from '#dist/ozone/index.js';
import { runInProcess } from '../../support/command-line.js';
import { temporaryDirectory } from '../../support/directories.js';

/** Runs `shale ozone`. The first argument is split at spaces. `json` parses the output, with long numbers as bigints. */
export async function ozone(words, ...rest) {
  const options = typeof rest.at(-1) === 'object' ? rest.pop() : {};
  const result = await runInProcess(run, [...words.split(' '), ...rest], options);
  const stdout = Buffer.from(result.stdout, 'latin1').toString();
  const marked = stdout.replace(/"(?:[^"\\]|\\.)*"|(-?\d{16,})/g, (text, digits) => (digits ? `"${digits}n"` : text));
  const json = () =>
    JSON.parse(marked, (_, it) => (/^-?\d+n$/.test(typeof it === 'string' && it) ? BigInt(it.slice(0, -1)) : it));
  return { ...result, stdout, json };
}

export function expectRefusal({ status, stdout, stderr }, message) {
  expect(stderr).toMatch(message);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
}

/** Makes a database once for the file. Returns a function that gives a test its own copy. */
export function template(definition, fill) {
  const { name } = definition;
  let root;
  beforeAll(async () => {
    root = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-test-'));
    const db = await openDatabase(definition, path.join(root, name));
    await fill(db);
    await db.close();
  });
  afterAll(() => fs.rmSync(root, { recursive: true }));
  return () => {
    const copy = temporaryDirectory();
    fs.cpSync(root, copy, { recursive: true });
    return path.join(copy, name);
  };
}

export const filesOf = (directory) =>
  fs.readdirSync(directory).map((name) => [name, fs.readFileSync(path.join(directory, name), 'base64')]);

/** Every row's bytes, by its table and key. */
export async function rowsOf(directory) {
  const db = await open(directory, { readOnly: true });
  const rows = db
    .columnFamilyNames()
    .flatMap((name) =>
      Array.from(db.columnFamily(name).entries(), ([key, value]) => [`${name} ${key}`, value.toString('hex')]),
    );
  await db.close();
  return Object.fromEntries(rows);
}

export const id = (number) => 2n ** 63n + BigInt(number);
export const signed = (number) => BigInt.asIntN(64, id(number));
export const treeKey = (parent, name) => `/${signed(1)}/${signed(2)}/${signed(parent)}/${name}`;

const times = { creationTime: 1n, modificationTime: 2n };
const acl = (name) => ({ type: 'USER', name, rights: Buffer.of(0b1001), aclScope: 'ACCESS' });

export const keyInfo = (keyName, more) => ({
  volumeName: 'v',
  bucketName: 'b',
  keyName,
  dataSize: 10n,
  type: 'RATIS',
  factor: 'THREE',
  ...times,
  ...more,
});

export const SECRETS = /hunter2|gdpr-key|ZWRlaw==|signed-by|68756e74657232/i;

const USED = /^(volume|bucket|key|directory|file|deleted|deletedDirectory|dToken|transactionInfo|s3Secret|meta)Table$/;

/** Every command opens the database anew, which is quicker with fewer tables. */
export const smallOm = {
  ...omDatabase,
  tables: Object.fromEntries(Object.entries(omDatabase.tables).filter(([name]) => USED.test(name))),
};

export async function fillOm(db) {
  const { volumeTable, bucketTable, keyTable, directoryTable, fileTable, deletedDirectoryTable } = db.tables;
  volumeTable.putSync('/v', {
    volume: 'v',
    adminName: 'root',
    ownerName: 'ada',
    objectID: id(1),
    quotaInBytes: 2n ** 64n - 1n,
  });
  const bucket = { volumeName: 'v', bucketName: 'b', isVersionEnabled: false, storageType: 'DISK', objectID: id(2) };
  bucketTable.putSync('/v/b', { ...bucket, bucketLayout: 'FILE_SYSTEM_OPTIMIZED' });

  const location = {
    blockID: { containerBlockID: { containerID: 7n, localID: 2n ** 60n + 1n } },
    offset: 0n,
    length: 10n,
  };
  const one = keyInfo('dir/one', {
    objectID: id(256),
    ownerName: 'ada',
    acls: [acl('ada'), acl('alan')],
    metadata: [
      { key: 'a.b', value: 'x:y,z' },
      { key: '__proto__', value: 'p' },
    ],
    keyLocationList: [{ version: 0n, keyLocations: [location] }],
    $unknown: [{ number: 999, wireType: 0, data: Buffer.of(7) }],
  });
  keyTable.putSync('/v/b/dir/one', one);
  keyTable.putSync('/v/b/two\u009b"', keyInfo('two\u009b"', { objectID: id(257), dataSize: 20n }));
  const fileEncryptionInfo = {
    suite: 'AES_CTR_NOPADDING',
    cryptoProtocolVersion: 'ENCRYPTION_ZONES',
    key: Buffer.from('edek'),
    iv: Buffer.from('iv'),
    keyName: 'k',
    ezKeyVersionName: 'k@0',
  };
  const vault = keyInfo('vault', {
    dataSize: 30n,
    fileEncryptionInfo,
    metadata: [{ key: 'secret', value: 'gdpr-key' }],
  });
  keyTable.putSync('/v/b/vault', vault);
  db.tables.deletedTable.putSync('/v/b/vault/1', { keyInfo: [vault] });
  db.tables.dTokenTable.putSync({ type: 'S3AUTHINFO', signature: 'signed-by' }, 5n);
  db.tables.transactionInfoTable.putSync('#TRANSACTIONINFO', { term: 1n, index: 9n });

  const secrets = db.columnFamily('s3SecretTable');
  db.tables.s3SecretTable.putSync('ada', { kerberosID: 'ada', awsSecret: 'hunter2' });
  secrets.putSync('broken', '\x12\x07hunter2\x0a\x7f');
  // The fields are out of order, so it decodes and would be written back otherwise.
  secrets.putSync('odd', '\x12\x07hunter2\x0a\x03odd');

  const directory = (parent, name, number) =>
    directoryTable.putSync(treeKey(parent, name), {
      name,
      ...times,
      objectID: id(number),
      updateID: 1n,
      parentID: id(parent),
    });
  const file = (parent, name) => fileTable.putSync(treeKey(parent, name), keyInfo(name, { parentID: id(parent) }));
  directory(2, 'live', 10);
  file(10, 'kept');
  deletedDirectoryTable.putSync(
    treeKey(2, `dying/${signed(20)}`),
    keyInfo('dying', { objectID: id(20), parentID: id(2) }),
  );
  directory(20, 'beneath', 21);
  file(21, 'waiting');
  directory(99, 'orphan', 30);
  file(30, 'lost');
  directory(41, 'hen', 40);
  directory(40, 'egg', 41);
}

export function fillDatanode({ tables }) {
  for (const containerID of [1n, 124n, 200n]) {
    for (const localID of [5n, 6n])
      tables.block_data.putSync([containerID, localID], { blockID: { containerID, localID }, size: 0n });
    tables.metadata.putSync([containerID, '#BLOCKCOUNT'], 2n);
  }
}
