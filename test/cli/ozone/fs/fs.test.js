import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { finished } from 'node:stream/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ReaderGone } from '#dist/cli/common/streams.js';
import { humanSize } from '#dist/cli/ozone/fs/formats.js';
import { run as runOzone } from '#dist/cli/ozone/index.js';
import { openOzone } from '#dist/ozone/index.js';
import { SHALE } from '../../../support/command-line.js';
import { temporaryDirectory } from '../../../support/directories.js';
import { blockFiles } from '../../../support/ozone/stack.js';
import { ozone } from '../support.js';

const USER = os.userInfo().username;
const B = '/vol/bucket';

/** `run` splits its first argument at spaces. `ok` and `fails` check the status, and give the output and the errors. */
function newShell() {
  const local = temporaryDirectory();
  const directory = path.join(temporaryDirectory(), 'not', 'yet');
  const run = (words, ...rest) => ozone('--metadata-dir', directory, ...words.split(' '), ...rest);
  const ok = async (words, ...rest) => {
    const { status, stdout, stderr } = await run(`fs ${words}`, ...rest);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return stdout;
  };
  const fails = async (words, ...rest) => {
    const { status, stderr } = await run(`fs ${words}`, ...rest);
    expect(status, stderr).toBe(1);
    return stderr;
  };
  const prepare = async (work) => {
    const stack = await openOzone(directory);
    try {
      return await work(stack, stack.namespace.client());
    } finally {
      await stack.close();
    }
  };
  const store = (files) =>
    prepare((stack) => Promise.all(Object.entries(files).map(([name, text]) => stack.fs.write(`${B}/${name}`, text))));
  return { directory, local, run, ok, fails, prepare, store };
}

const linesOf = (text) => text.split('\n').slice(0, -1);

function contentsOf(top) {
  const read = (file) => (fs.statSync(file).isDirectory() ? 'a directory' : fs.readFileSync(file, 'base64'));
  return Object.fromEntries(fs.readdirSync(top, { recursive: true }).map((name) => [name, read(path.join(top, name))]));
}

test('a first tour, from a directory that does not exist', async () => {
  const { local, run, ok, fails, prepare, directory } = newShell();
  const hosts = path.join(local, 'hosts');
  fs.writeFileSync(hosts, '127.0.0.1\tlocalhost\n');
  await ok('-mkdir -p ofs://omservice/volume1/bucket1/dir1/');
  await ok('-put', hosts, '/volume1/bucket1/test');
  expect(await ok('-cat /volume1/bucket1/test')).toBe('127.0.0.1\tlocalhost\n');
  expect(await fails('-touch /volume1/key1')).toBe('touch: Cannot create file under root or volume.\n');
  expect(await fails('-mkdir -p /volume_1')).toBe('mkdir: Bucket or Volume name has an unsupported character : _\n');

  expect((await run('sh volume create tmp')).status).toBe(0);
  expect((await run('sh volume setacl tmp -al world::a')).status).toBe(0);
  await ok('-mkdir /tmp');
  await ok('-touch /tmp/key1');
  const bucket = createHash('md5').update(USER).digest('hex');
  expect((await prepare((_, client) => client.lookupKey({ volume: 'tmp', bucket, key: 'key1' }))).dataSize).toBe(0n);

  const trashed = `/volume1/bucket1/.Trash/${USER}/Current/volume1/bucket1/test`;
  expect(await ok('-D fs.trash.interval=10 -D fs.defaultFS=ofs://om -rm /volume1/bucket1/test')).toBe(
    `Moved: 'ofs://om/volume1/bucket1/test' to trash at: ofs://om${trashed}\n`,
  );
  expect(linesOf(await fails('-D fs.trash.interval=10 -rm -R /volume1/bucket1 /volume1'))).toEqual(
    Array(2).fill(expect.stringMatching(/^rm: .*Failed to move to trash.*-skipTrash/)),
  );
  const above = trashed
    .split('/')
    .map((_, at, names) => names.slice(0, at + 1).join('/'))
    .slice(1);
  expect(linesOf(await ok('-ls -R ofs://omservice/')).map((line) => line.split(' ofs://omservice')[1])).toEqual([
    ...['/s3v', '/tmp', '/tmp/key1', ...above, '/volume1/bucket1/dir1'],
  ]);

  await ok('-expunge -immediate');
  expect(blockFiles(directory)).toEqual([]);
  expect(await fails('-rm -R /volume1')).toMatch(/only with -skipTrash/);
  expect(await ok('-D fs.trash.interval=10 -rm -R -skipTrash /volume1')).toBe('Deleted /volume1\n');
  expect(await ok('-ls -C /')).toBe('/s3v\n/tmp\n');
});

test("the columns are Hadoop's", async () => {
  const { ok, run, store, prepare } = newShell();
  await store({ 'dir/big': Buffer.alloc(1536), 'dir/sub/empty': '', small: 'abc' });
  await prepare((_, client) => client.setBucketProperty({ volume: 'vol', bucket: 'bucket', quotaInNamespace: 10 }));
  await ok(`-touch -t 20200304:050607 ${B}/*`);
  expect(linesOf(await ok(`-ls ${B}`))).toEqual([
    'Found 2 items',
    `drwxrwxrwx   - ${USER} ${USER}          0 2020-03-04 05:06 ${B}/dir`,
    `-rw-rw-rw-   3 ${USER} ${USER}          3 2020-03-04 05:06 ${B}/small`,
  ]);
  expect(await ok(`-ls -C -R -S ${B}`)).toBe(
    ['small', 'dir', 'dir/big', 'dir/sub', 'dir/sub/empty'].map((it) => `${B}/${it}\n`).join(''),
  );
  expect(await ok('-stat', '%n|%F|%b|%a|%A|%r|%Y|%%', `${B}/small`)).toBe(
    `small|regular file|3|666|rw-rw-rw-|3|${new Date(2020, 2, 4, 5, 6, 7).getTime()}|%\n`,
  );
  expect(await ok(`-du -h ${B}`)).toBe(`1.5 K  4.5 K  ${B}/dir\n3      9      ${B}/small\n`);
  expect(await ok('-du -s /')).toBe('1539  4617  /\n');
  expect(linesOf(await ok(`-count -q -v ${B}`))).toEqual([
    '       QUOTA       REM_QUOTA     SPACE_QUOTA REM_SPACE_QUOTA    DIR_COUNT   FILE_COUNT       CONTENT_SIZE PATHNAME',
    `          10               5            none             inf            3            3               1539 ${B}`,
  ]);
  await ok(`-rm -r ${B}/dir`);
  expect(await ok(`-count ${B}`)).toBe(`           1            1                  3 ${B}\n`);
  expect(await ok('-find / -iname S[M]* -print0')).toBe(`${B}/small\0`);
  const statuses = [];
  for (const words of ['-e small', '-e none', '-d small', '-f small', '-s small', '-z small']) {
    statuses.push((await run(`fs -test ${words.replace(' ', ` ${B}/`)}`)).status);
  }
  expect(statuses).toEqual([0, 1, 1, 0, 0, 1]);
  expect([1023, 1024, 1025, 2 ** 20 - 1, 2 ** 40].map(humanSize)).toEqual(['1023', '1 K', '1.0 K', '1.0 M', '1 T']);
});

test('a path that fails does not stop the others, and a bad command line gives 255', async () => {
  const { ok, fails, run, store } = newShell();
  await store({ a: 'A', b: 'B', 'dir/a': 'other' });
  expect(await run(`fs -cat ${B}/none ${B}/[ab] ${B}/dir`)).toMatchObject({
    status: 1,
    stdout: 'AB',
    stderr: `cat: \`${B}/none': No such file or directory\ncat: \`${B}/dir': Is a directory\n`,
  });
  for (const [words, message] of [
    ['-mkdir @dir @a @no/dir', /dir': File exists\n.*a': Is not a directory\n.*No such file or directory\n$/s],
    ['-rm @dir /', /dir': Is a directory/],
    ['-rm -r -skipTrash /', /root cannot be deleted/],
    ['-rmdir @dir @a', /Directory is not empty\n.*Is not a directory/],
    ['-mv @a @b', /b': File exists/],
    ['-mv @a @dir', /dir\/a': File exists/],
    ['-mv @a @b @none', /none': No such file/],
    ['-mv @dir @dir/sub', /subdirectory of itself/],
    ['-cp @dir @dir/sub', /subdirectory of itself/],
    ['-cp -f @a @a', /are identical/],
    ['-cp @a @b', /File exists/],
    ['-cp @a @*', /Too many matches/],
    ['-touchz @a', /Not a zero-length file/],
  ]) {
    expect(await fails(words.replaceAll('@', `${B}/`))).toMatch(message);
  }
  for (const words of ['fs', 'fs -nothing', 'fs ls', 'fs -ls -Z', 'fs -mv x', 'fs -touch -t 20200230:000000 x']) {
    expect(await run(words)).toMatchObject({ status: 255, stdout: '' });
  }
  await ok(`-rm -f ${B}/none`);
  await ok(`-mv ${B}/b ${B}/dir`);
  await ok(`-cp ${B}/dir /vol/copy`);
  expect(await ok(`-cat /vol/copy/* ${B}/a`)).toBe('otherBA');
  expect(await ok('-help rm')).toMatch(/-rm \[-f\]/);
});

test('a snapshot keeps the bytes of deleted files, until it is deleted itself', async () => {
  const { ok, fails, store, directory } = newShell();
  await store({ 'dir/file': 'kept' });
  expect(await ok(`-createSnapshot ${B} first`)).toBe(`Created snapshot ${B}/.snapshot/first\n`);
  expect(await fails(`-rm -r ${B} ${B}/.snapshot/first/dir`)).toMatch(/snapshot.*\n.*A snapshot cannot be changed/);
  await ok(`-rm -r ${B}/dir`);
  await ok(`-renameSnapshot ${B} first second`);
  expect(await ok(`-cat ${B}/.snapshot/*/dir/file`)).toBe('kept');
  expect(await ok(`-du -s ${B}/.snapshot/second`)).toBe(`4  12  ${B}/.snapshot/second\n`);
  await ok(`-deleteSnapshot ${B} second`);
  expect(blockFiles(directory)).toEqual([]);
});

test('a tree comes out as it went in', async () => {
  const { ok, fails, local } = newShell();
  const [source, copy] = [path.join(local, 'source'), path.join(local, 'copy')];
  fs.mkdirSync(path.join(source, 'empty dir/inner'), { recursive: true });
  fs.mkdirSync(path.join(source, '日本語/[id]'), { recursive: true });
  const names = [' ', 'a b ', 'é', 'e\u0301', '😀', '*', '{a,b}', 'back\\slash', '-f', 'new\nline', 'n'.repeat(255)];
  for (const name of names) fs.writeFileSync(path.join(source, '日本語/[id]', name), name);
  for (let size = 0; size < 100; size++) fs.writeFileSync(path.join(source, `file${size}`), randomBytes(size));
  fs.writeFileSync(path.join(source, 'large'), randomBytes(2 ** 21 + 1));
  fs.symlinkSync('file9', path.join(source, 'link'));
  fs.utimesSync(path.join(source, 'file1'), 1000, 1000);
  await ok(`-mkdir -p ${B}`);
  await ok('-D ozone.scm.block.size=1MB -put -p', source, B);
  await ok(`-get -p ${B}/source`, copy);
  expect(contentsOf(copy)).toEqual(contentsOf(source));
  expect(fs.statSync(path.join(copy, 'file1')).mtimeMs).toBe(1_000_000);

  expect(await fails('-put', path.join(source, 'file1'), `${B}/source`)).toMatch(/file1': File exists/);
  await ok(`-put -f - ${B}/source/file1`, { input: 'piped' });
  expect(await fails(`-get ${B}/source/file1`, copy)).toMatch(/file1': File exists/);
  await ok(`-get -f ${B}/source/file1`, copy);
  expect(fs.readFileSync(path.join(copy, 'file1'), 'utf8')).toBe('piped');
});

test('-put names what it cannot store, and stores the rest', async () => {
  const { ok, fails, local } = newShell();
  for (const name of ['a:b', 'fine']) fs.writeFileSync(path.join(local, name), '');
  fs.symlinkSync('.', path.join(local, 'loop'));
  fs.symlinkSync('missing', path.join(local, 'dangling'));
  await ok('-mkdir /vol');
  expect(linesOf(await fails('-put', local, B)).sort()).toEqual([
    `put: Invalid path ${B}/a:b: a name cannot contain ":"`,
    `put: \`${local}/dangling': No such file or directory`,
    `put: \`${local}/loop': Is a link to a directory that contains it`,
  ]);
  expect(await ok(`-ls -C ${B}`)).toBe(`${B}/fine\n`);
});

test('-get writes nothing outside its target', async () => {
  const { fails, local, prepare } = newShell();
  const [target, outside] = [path.join(local, 'target'), path.join(local, 'outside')];
  await prepare(async (stack, client) => {
    await client.createVolume({ volume: 'vol' });
    await client.createBucket({ volume: 'vol', bucket: 'bucket', layout: 'LEGACY' });
    const escapes = ['../../outside/up', `${outside}/absolute`, 'd/../../../outside/deep', 'nul\0'];
    for (const key of [...escapes, 'to-dir/file', 'to-file', 'to-nothing', 'hard', 'fine']) {
      await finished((await stack.createKey({ volume: 'vol', bucket: 'bucket', key })).end('new'));
    }
  });
  const inBucket = (name) => path.join(target, 'bucket', name);
  for (const directory of [inBucket(''), outside]) fs.mkdirSync(directory, { recursive: true });
  fs.writeFileSync(path.join(outside, 'file'), 'old');
  fs.symlinkSync(outside, inBucket('to-dir'));
  fs.symlinkSync(path.join(outside, 'file'), inBucket('to-file'));
  fs.symlinkSync(path.join(outside, 'nothing'), inBucket('to-nothing'));
  fs.linkSync(path.join(outside, 'file'), inBucket('hard'));
  const before = contentsOf(outside);
  expect(linesOf(await fails(`-get -f -p ${B}`, target))).toHaveLength(7);
  expect(contentsOf(outside)).toEqual(before);
  expect([fs.readdirSync(local), fs.readdirSync(target)]).toEqual([['outside', 'target'], ['bucket']]);
  expect(['fine', 'hard'].map((name) => fs.readFileSync(inBucket(name), 'utf8'))).toEqual(['new', 'new']);
});

test('a terminal gets progress, and no control from a name or a file', async () => {
  const { ok, run, store, local } = newShell();
  await store({ 'a\x1b[2J\nb': 'one\n\x1b]0;two\x07\n', large: Buffer.alloc(9 << 20) });
  expect(await ok(`-ls -C ${B}/a*`, { isTerminal: true })).toBe(`${B}/a\\x1B[2J\\x0Ab\n`);
  expect(await ok(`-stat %n ${B}/a*`, { isTerminal: true })).toBe('a\\x1B[2J\\x0Ab\n');
  expect(await ok(`-cat ${B}/a*`, { isTerminal: true })).toBe('one\n\\x1B]0;two\\x07\n');
  let now = Date.now();
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => (now += 1000));
  onTestFinished(() => clock.mockRestore());
  expect((await run(`fs -get ${B}/large`, local, { isTerminal: true })).stderr).toMatch(/large: \d\d%/);
});

test('a kill during -put leaves the old file, and the next writer frees the blocks', async () => {
  const { ok, store, directory } = newShell();
  await store({ file: 'old' });
  const args = ['ozone', '--metadata-dir', directory, 'fs', '-D', 'ozone.scm.block.size=1MB', '-put', '-f', '-'];
  const child = spawn(process.execPath, [SHALE, ...args, `${B}/file`], { stdio: ['pipe', 'ignore', 'inherit'] });
  onTestFinished(() => child.kill('SIGKILL'));
  await new Promise((resolve) => child.stdin.write(Buffer.alloc(8 << 20), resolve));
  expect(blockFiles(directory).length).toBeGreaterThan(2);
  expect(await ok(`-cat ${B}/*`)).toBe('old');
  child.kill('SIGKILL');
  await once(child, 'exit');
  expect(await ok(`-cat ${B}/*`)).toBe('old');
  expect(await ok(`-du ${B}`)).toBe(`3  9  ${B}/file\n`);
  await ok(`-touch ${B}/file`);
  expect(blockFiles(directory)).toHaveLength(1);
});

test('a glob that takes in the trash does not empty it', async () => {
  const { ok, fails, store } = newShell();
  await store({ '#first': 'one', last: 'two', earlier: 'three' });
  await ok(`-D fs.trash.interval=10 -rm ${B}/earlier`);
  expect(await fails(`-D fs.trash.interval=10 -rm -r ${B}/*`)).toMatch(/^rm: .*Trash': .*contains the trash.*\n$/);
  expect(await ok(`-cat ${B}/.Trash/${USER}/Current${B}/*`)).toBe('onethreetwo');
});

test('-expunge keeps the checkpoint that it has just made, though a link leads to it again', async () => {
  const { ok, run, store } = newShell();
  await store({ file: 'kept' });
  await run(`sh bucket link ${B} /vol/link`);
  await ok(`-D fs.trash.interval=10 -rm ${B}/file`);
  await ok('-expunge');
  expect(await ok(`-cat ${B}/.Trash/${USER}/*${B}/file`)).toBe('kept');
});

test('-cp does not follow a link bucket into its own copy', async () => {
  const { ok, fails, run, store } = newShell();
  await store({ file: 'x' });
  await ok('-mkdir /links');
  await run(`sh bucket link ${B} /links/link`);
  // Without the check, only this would end the copy.
  await run(`sh bucket setquota ${B} --namespace-quota 20`);
  expect(await fails(`-cp /links ${B}`)).toMatch(/^cp: `\/links\/link' .* subdirectory of itself\n$/);
});

test('-get -f keeps a private file private, and syncs what replaces it', async () => {
  const { ok, store, local } = newShell();
  await store({ file: 'new' });
  const file = path.join(local, 'file');
  fs.writeFileSync(file, 'old');
  fs.chmodSync(file, 0o600);
  const { mode } = fs.statSync(file);
  const seen = [];
  const sync = vi.spyOn(fs, 'fdatasyncSync').mockImplementation(() => seen.push(fs.readFileSync(file, 'utf8')));
  onTestFinished(() => sync.mockRestore());
  await ok(`-get -f ${B}/file`, local);
  expect([seen, fs.readFileSync(file, 'utf8'), fs.statSync(file).mode]).toEqual([['old'], 'new', mode]);
});

test('with nobody left to read, a change is still finished and a failure is still one', async () => {
  const { ok, store, directory } = newShell();
  const names = Array.from({ length: 300 }, (_, at) => [`dir/${String(at).padStart(250, 'x')}`, '']);
  await store({ ...Object.fromEntries(names), large: Buffer.alloc(100_000) });
  const gone = {
    isTerminal: false,
    write() {
      throw new ReaderGone();
    },
  };
  const statusOf = (words) =>
    runOzone(['--metadata-dir', directory, ...words.split(' ')], { stdout: gone, stderr: gone });
  expect(await statusOf(`fs -cat ${B}/large`)).toBe(0);
  expect(await statusOf(`fs -cat ${B}/none ${B}/large`)).toBe(1);
  expect(await statusOf(`sh key info ${B}/none`)).toBe(1);
  expect(await statusOf(`fs -rm ${B}/dir/*`)).toBe(0);
  expect(await ok(`-ls ${B}/dir`)).toBe('');
});

test('-du and -count use Recon beside a writer, and do without it if it is damaged', async () => {
  const { ok, run, prepare, directory } = newShell();
  const current = path.join(directory, 'recon-container-key.db/CURRENT');
  await prepare(async (stack) => {
    await stack.fs.write(`${B}/a`, 'one');
    expect(await ok(`-du -s ${B}`)).toBe(`3  9  ${B}\n`);
    await stack.fs.write(`${B}/b`, 'two');
    const both = await Promise.all([ok(`-du -s ${B}`), ok(`-count ${B}`)]);
    expect(both).toEqual([`6  18  ${B}\n`, `           1            2                  6 ${B}\n`]);
  });
  expect(fs.existsSync(current)).toBe(true);
  fs.writeFileSync(current, 'damaged');
  expect(await run(`fs -du -s ${B}`)).toMatchObject({
    status: 0,
    stdout: `6  18  ${B}\n`,
    stderr: expect.stringContaining('recon-container-key.db'),
  });
});

test('a directory too large to hold is listed whole, with its count first and its columns aligned', async () => {
  const { ok, prepare } = newShell();
  const names = Array.from({ length: 1100 }, (_, at) => `d${1000 + at}`);
  await prepare(async (stack, client) => {
    await stack.fs.mkdirs(B);
    await Promise.all(names.map((key) => client.createDirectory({ volume: 'vol', bucket: 'bucket', key })));
    await stack.fileSystemOf('a-user-with-a-very-long-name-indeed').mkdirs(`${B}/d9999`);
  });
  const [heading, ...lines] = linesOf(await ok('-ls', B));
  expect(heading).toBe('Found 1101 items');
  expect(lines.map((line) => line.slice(-5))).toEqual([...names, 'd9999']);
  expect(new Set(lines.map(({ length }) => length)).size).toBe(1);
});
