import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { run } from '#dist/cli/ozone/index.js';
import { runInProcess } from '../../../support/command-line.js';
import { temporaryDirectory } from '../../../support/directories.js';

afterEach(() => vi.unstubAllEnvs());

/** A command is split at spaces, and any further arguments are taken whole. */
function site(...settings) {
  const root = temporaryDirectory();
  const directory = path.join(root, 'metadata');
  const wordsOf = (command, more) => ['--metadata-dir', directory, ...settings, ...command.split(' '), ...more];
  const attempt = (command, ...more) => runInProcess(run, wordsOf(command, more));
  const text = async (...words) => {
    const { status, stdout, stderr } = await attempt(...words);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const json = async (...words) => JSON.parse(Buffer.from(await text(...words), 'latin1').toString());
  const failure = async (...words) => {
    const { status, stdout, stderr } = await attempt(...words);
    expect([status, stdout]).toEqual([1, '']);
    return stderr;
  };
  const names = async (...words) => (await json(...words)).map(({ name }) => name);
  const file = (name, content) => {
    if (content !== undefined) fs.writeFileSync(path.join(root, name), content);
    return path.join(root, name);
  };
  const onTerminal = (command) => runInProcess(run, wordsOf(command, []), { isTerminal: true });
  return { directory, attempt, text, json, failure, names, file, onTerminal };
}

describe('sh', () => {
  test('volumes and buckets, with quotas, owners and links', async () => {
    const { text, json, failure, names } = site();
    await text('sh volume create o3://host/vol --space-quota 10gb --namespace-quota 2 -u ada');
    expect(await failure('sh bucket create vol/one')).toMatch(/^QUOTA_ERROR /);
    await text('sh bucket create /vol/one --quota 5KB -l obs -t EC -r rs-3-2-1024k');
    await text('sh bucket link /vol/one /vol/two/');
    expect(await json('sh volume info vol')).toMatchObject({
      owner: 'ada',
      quotaInBytes: 10 * 2 ** 30,
      usedNamespace: 2,
    });
    expect(await json('sh bucket list vol')).toMatchObject([
      { name: 'one', quotaInBytes: 5120, bucketLayout: 'OBJECT_STORE', replicationConfig: { data: 3, parity: 2 } },
      { name: 'two', link: true, sourceBucket: 'one' },
    ]);
    await text('sh volume clrquota vol --space-quota');
    await text('sh bucket setquota vol/one --namespace-quota 7');
    await text('sh bucket update vol/one --user alan');
    await text('sh bucket set-replication-config vol/one -r ONE');
    expect(await json('sh volume ls -u ada')).toMatchObject([{ quotaInBytes: -1, quotaInNamespace: 2 }]);
    expect(await json('sh bucket info vol/one')).toMatchObject({
      owner: 'alan',
      quotaInNamespace: 7,
      replicationConfig: { replicationFactor: 'ONE' },
    });
    expect(await failure('sh volume delete vol')).toMatch(/^VOLUME_NOT_EMPTY /);
    for (const doomed of ['bucket delete vol/two', 'bucket delete vol/one', 'volume delete vol'])
      await text(`sh ${doomed}`);
    expect(await names('sh volume list /')).toEqual(['s3v']);
  });

  test('keys go in and come out, across blocks, and a snapshot keeps the old contents', async () => {
    const { text, json, failure, names, file } = site('-D', 'ozone.scm.block.size=64KB');
    const bytes = randomBytes(150_000);
    await text('sh volume create vol');
    await text('sh bucket create vol/bucket');
    await text('sh key put', 'vol/bucket/dir/é x', file('in', bytes));
    const { dataSize, generation, ozoneKeyLocations } = await json('sh key info', 'vol/bucket/dir/é x');
    expect([dataSize, ...ozoneKeyLocations.map(({ keyOffset }) => keyOffset)]).toEqual([150_000, 0, 65_536, 131_072]);
    expect((await json('sh snapshot create vol/bucket one')).snapshotPath).toBe('vol/bucket');
    const rewrite = [`sh key put --expectedGeneration ${generation}`, 'vol/bucket/dir/é x', file('new', 'new')];
    await text(...rewrite);
    expect(await failure(...rewrite)).toMatch(/^KEY_NOT_FOUND /);
    await text('sh key rename vol/bucket', 'dir/é x', 'line\nbreak');
    await text('sh key cp vol/bucket', '.snapshot/one/dir/é x', 'restored');
    expect(await failure('sh key cat vol/bucket/dir')).toContain('is a directory');
    await text('sh key delete vol/bucket/dir');
    await text('sh snapshot create vol/bucket draft');
    await text('sh snapshot rename vol/bucket draft two');

    expect(Buffer.from(await text('sh snapshot diff vol/bucket one two'), 'latin1').toString()).toBe(
      '-\t./dir\nR\t./dir/é x -> ./line\\x0Abreak\n+\t./restored\nM\t./dir/é x\n',
    );
    expect(await json('sh snapshot diff vol/bucket one two --json -p 1 -t 2')).toEqual({
      entries: [{ type: 'CREATE', path: 'restored' }],
      total: 4,
      nextToken: '3',
    });
    expect(await names('sh key list vol/bucket/.snapshot/one')).toEqual([
      '.snapshot/one/dir/',
      '.snapshot/one/dir/é x',
    ]);
    expect(await text('sh key cat', 'vol/bucket/.snapshot/one/dir/é x')).toBe(bytes.toString('latin1'));
    await text('sh snapshot delete vol/bucket one');
    expect(await names('sh snapshot list vol/bucket')).toEqual(['two']);
    expect(await failure('sh snapshot info vol/bucket one')).toMatch(/^FILE_NOT_FOUND /);
    expect((await json('sh bucket info vol/bucket')).pendingDeleteBytes).toBe(0);
    await text('sh key get vol/bucket/restored', file('.'));
    expect(fs.readFileSync(file('restored')).equals(bytes)).toBe(true);
    expect(await failure('sh key get vol/bucket/restored', file('new'))).toContain('File exists');
    await text('sh key get -f vol/bucket/restored', file('new'));
    expect(fs.statSync(file('new')).size).toBe(150_000);
  });

  test("a key's name cannot lead out of a directory, nor its contents drive a terminal", async () => {
    const { text, failure, file, onTerminal } = site();
    await text('sh volume create vol');
    await text('sh bucket create vol/flat --layout OBJECT_STORE');
    await text('sh key put vol/flat/a//..', file('in', 'a\x1b[2J\n'));
    expect(await failure('sh key get vol/flat/a//..', file('.'))).toContain('not one that a file can have');
    expect((await onTerminal('sh key cat vol/flat/a//..')).stdout).toBe('a\\x1B[2J\n');
  });

  test('ACLs are set, shown and enforced', async () => {
    const { text, json, failure } = site('-D', 'ozone.acl.enabled=true');
    await text('sh volume create tmp');
    await text('sh bucket create tmp/bucket');
    await text('sh prefix addacl tmp/bucket/logs/ -a user:ada:rw[DEFAULT],group:staff:l');
    expect(await json('sh prefix removeacl tmp/bucket/logs/ --acls user:ada:w[DEFAULT]')).toEqual({ changed: true });
    expect(await text('sh prefix getacl tmp/bucket/logs/ --json=false')).toBe(
      'user:ada:r[DEFAULT],group:staff:l[ACCESS]\n',
    );
    expect(await failure('sh bucket addacl tmp/bucket -al user::rw')).toMatch(/^INVALID_REQUEST /);
    vi.stubEnv('HADOOP_USER_NAME', 'guest');
    expect(await failure('sh volume getacl tmp')).toMatch(/^PERMISSION_DENIED /);
    vi.unstubAllEnvs();
    await text('sh volume setacl tmp -al world::a');
    vi.stubEnv('HADOOP_USER_NAME', 'guest');
    expect(await json('sh volume getacl tmp')).toEqual([
      { type: 'WORLD', name: 'WORLD', aclScope: 'ACCESS', aclList: ['ALL'] },
    ]);
  });

  test.each([
    ['sh volume create', 'takes VOLUME'],
    ['sh volume create vol/bucket', 'not an address of the form [o3://host]/volume'],
    ['sh key info vol/bucket/', 'not an address'],
    ['sh bucket info s3://vol/bucket', 'not an address'],
    ['sh volume create vol --space-quota 1.5GB', '--space-quota must be a whole number from 1'],
    ['sh volume create vol --space-quota 0', '--space-quota must be'],
    ['sh volume create vol --space-quota 8388608TB', 'below 2^63'],
    ['sh volume setquota vol', 'give --space-quota or --namespace-quota'],
    ['sh bucket create vol/bucket -t RATIS -r rs-3-2-1024k', 'INVALID_REQUEST'],
    ['sh key list vol/bucket -a -l 5', 'one of --length and --all'],
    ['freon ockv', '--prefix is required'],
    ['freon dtsg -d 100', 'more than 1000000000 files'],
  ])('%s is refused before anything is made', async (command, message) => {
    const { failure, directory } = site();
    expect(await failure(command)).toContain(message);
    expect(fs.existsSync(directory)).toBe(false);
  });
});

test('admin finalizes an upgrade', async () => {
  const { directory, json, text, failure } = site();
  await text('sh volume create vol');
  fs.writeFileSync(path.join(directory, 'om/current/VERSION'), 'layoutVersion=1\n');
  const create = 'sh bucket create vol/bucket -l fso';
  expect(await failure(create)).toMatch(/^NOT_SUPPORTED_OPERATION_PRIOR_FINALIZATION /);
  expect((await json('admin om finalizationstatus')).pendingFeatures[0]).toBe('BUCKET_LAYOUT_SUPPORT');
  expect((await json('admin om finalizeupgrade')).pendingFeatures).toEqual([]);
  await text(create);
});

describe('freon', () => {
  test('writes, checks and deletes keys, and reports on it', async () => {
    const { json, text, failure, names, file } = site();
    const report = await json('freon ockg -n 12 -t 5 -s 3KB -p run');
    expect(report).toMatchObject({ volume: 'vol1', bucket: 'bucket1', operations: 12, bytes: 12 * 3072 });
    const { mean: _, ...ranked } = report.milliseconds;
    expect(Object.keys(ranked)).toEqual(['min', 'p50', 'p75', 'p95', 'p99', 'p99.9', 'max']);
    expect(Object.values(ranked)).toEqual(Object.values(ranked).toSorted((a, b) => a - b));
    expect((report.operationsPerSecond * report.seconds) / 12).toBeCloseTo(1, 2);
    expect((await json('freon ockv -n 12 -p run')).bytes).toBe(12 * 3072);
    await text('sh key put vol1/bucket1/run/3', file('other', 'other'));
    expect(await failure('freon ockv -n 12 -p run')).toContain('"run/3" is not what freon wrote');
    await text('freon ockr -n 11 -p run');
    expect(await names('sh key list vol1/bucket1')).toEqual(['run/', 'run/11']);
    expect(await failure('freon ockr -n 11 -p run')).toMatch(/^KEY_NOT_FOUND /);
  });

  test('makes a tree', async () => {
    const { text, names } = site();
    await text('freon dtsg -d 2 -s 2 -c 1 -g 0 -p t -l obs');
    const expected = ['d0/d0', 'd0/d1', 'd0', 'd1/d0', 'd1/d1', 'd1'].map((directory) => `t/${directory}/f0`);
    expect(await names('sh key list vol1/bucket1')).toEqual(expected);
  });

  test('its keys are listed page by page', async () => {
    const { text, names, attempt } = site('-D', 'ozone.om.server.list.max.size=40');
    await text('freon omkg -n 130 -t 64 -p k -l obs');
    const all = Array.from({ length: 130 }, (_, at) => `k/${at}`).sort();
    expect(await names('sh key list vol1/bucket1 --all')).toEqual(all);
    expect(await names('sh key list vol1/bucket1 -p k/12 -s k/120 -l 2')).toEqual(['k/121', 'k/122']);
    expect(await names('sh key list vol1/bucket1 -p none')).toEqual([]);
    const { stdout, stderr } = await attempt('sh key list vol1/bucket1');
    expect([JSON.parse(stdout).length, stderr]).toEqual([100, expect.stringContaining('There are more')]);
  });
});
