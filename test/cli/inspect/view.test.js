import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { FamilyHistory, readHistory } from '#dist/cli/inspect/history.js';
import { keyText } from '#dist/cli/inspect/markup.js';
import { pageParts } from '#dist/cli/inspect/page.js';
import { run } from '#dist/cli/inspect/view.js';
import { open, SstWriter } from '#dist/index.js';
import { runInProcess } from '../../support/command-line.js';
import { keyOf, openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { findProgram, fingerprint, sharedDirectory } from '../inspecting.js';

const root = sharedDirectory();
const directory = path.join(root, '<b>db');
const NAME = '</title></svg><script>document.title=1</script>"\'&amp;';
const FIRST_KEY = '"><img src=x onerror=alert(1)>\u202e\n';

beforeAll(async () => {
  const db = await open(directory, { autoCompaction: false, columnFamilies: { [NAME]: {}, unused: {} } });
  const odd = db.columnFamily(NAME);
  await odd.batch().put(FIRST_KEY, '').put(Buffer.from('ff003c', 'hex'), '').commit();
  await db.batch().put('a', '1').put('m', '2').commit();
  await db.flush();
  await db.batch().put('c', '3').put('z', '4').commit();
  await db.flush();
  await db.compactRange();
  await db.batch().delete('m').deleteRange('n', 'p').commit();
  await db.flush();
  const writer = new SstWriter(path.join(root, 'more.sst'));
  writer.put('zz', '5');
  await db.ingest([writer.finish().path]);
  await db.close();
});

const kindsIn = (where) =>
  readHistory(where)
    .families.get('default')
    .recent.map(({ kind }) => kind);

test('tells the kinds of event apart, and follows the bytes of each level', async () => {
  expect(kindsIn(directory)).toEqual(['flush', 'flush', 'compaction', 'flush', 'ingestion']);
  const { samples, recent } = readHistory(directory).families.get('default');
  expect(recent[2]).toMatchObject({ removed: { levels: [0], files: 2 }, added: { files: 1 } });
  const { levels } = (await openForTest({ readOnly: true }, directory)).stats().columnFamilies.default;
  expect(samples.at(-1).bytes).toEqual(levels.slice(0, samples.at(-1).bytes.length).map(({ bytes }) => bytes));
});

test('SSTs that a new MANIFEST restates are no event', async (context) => {
  const copy = temporaryDirectory();
  const db = await open(copy);
  await db.put('a', '1');
  await db.close();
  await (await open(copy)).close();
  expect(kindsIn(copy)).toEqual([]);
  needsRocksDbTools(context);
  ldb(copy, 'put', 'a', '2');
  ldb(copy, 'compact');
  expect(kindsIn(copy)).toEqual(['flush', 'compaction']);
});

function longHistory(events) {
  const history = new FamilyHistory();
  for (let number = 0; number < events; number++) history.record('flush', [], [{ level: 0, sst: { size: 10 } }]);
  return history;
}

test('a long history is thinned, and still ends at the present', () => {
  const { samples, recent, totals } = longHistory(10_001);
  expect(samples.length).toBeLessThanOrEqual(401);
  expect([samples[0].bytes, samples.at(-1).bytes]).toEqual([[], [100_010]]);
  expect([recent.length, totals.get('flush').count]).toEqual([100, 10_001]);
});

test('a long key is cut between characters', () => {
  expect(keyText(Buffer.from('€'.repeat(50)), 5)).toBe('€€€€€…');
  expect(keyText(Buffer.alloc(1 << 20, 0xff), 10)).toBe('\\xFF\\xFF…');
  expect(keyText(Buffer.alloc(0), 10)).toBe('');
});

test('changes nothing in the database, and refuses to write over its files', async () => {
  const before = fingerprint(directory);
  expect((await runInProcess(run, [directory, '-o', '-'])).stdout).toMatch(/^<!doctype html>/);
  for (const [args, message] of [
    [[directory], '-o FILE.html'],
    [[directory, '-o', path.join(directory, 'CURRENT')], 'must not replace'],
    [[directory, '-o', path.join(root, 'missing/page.html')], 'Cannot write'],
    [[root, '-o', '-'], '<b>db'],
  ]) {
    expect(await runInProcess(run, args)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  }
  expect(fingerprint(directory)).toEqual(before);
});

/** The page of 23 families and 2,000 SSTs. */
function largePage() {
  const table = (family, level, number) => ({
    name: `${family}-${number}.sst`,
    level,
    size: 1000 + number,
    smallestKey: Buffer.from(keyOf(2 * number)),
    largestKey: Buffer.from(keyOf(2 * number + 1)),
    entries: 100,
    deletions: number % 100,
    rangeDeletions: 0,
  });
  const families = Array.from({ length: 23 }, (_, family) => ({
    name: `family${family}`,
    unflushedBytes: 0,
    levels: [[], Array.from({ length: family === 0 ? 1780 : 10 }, (_, number) => table(family, 1, number))],
  }));
  const history = { manifest: 'MANIFEST-000001', families: new Map([['family0', longHistory(1000)]]) };
  return [...pageParts({ path: '/large', sequence: 1, families }, history)].map(({ source }) => source).join('\n');
}

async function openBrowser(context) {
  const executablePath = findProgram('chromium');
  if (!executablePath) context.skip('Chromium is not installed (Debian: chromium)');
  const { chromium } = await import('playwright-core');
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  onTestFinished(() => browser.close());
  return browser.newPage({ viewport: { width: 1280, height: 800 }, offline: true });
}

test('in Chromium, keys stay text, SSTs lie over their keys, and thousands stay within reach', async (context) => {
  const page = await openBrowser(context);
  const textsOf = (selector) =>
    page.evaluate((all) => [...document.querySelectorAll(all)].map((node) => node.textContent), selector);
  const [requests, messages] = [[], []];
  page.on('request', (request) => requests.push(request.url()));
  page.on('console', (message) => messages.push(message.text()));
  const file = path.join(root, 'page.html');
  expect(await runInProcess(run, [directory, '-o', file])).toEqual({ status: 0, stdout: '', stderr: '' });
  await page.goto(pathToFileURL(file).href);

  expect(await page.title()).toBe('<b>db · shale view');
  expect(await textsOf('h2')).toEqual(['default', NAME]);
  expect(await textsOf('#family-1 .files code')).toEqual([
    '"><img src=x onerror=alert(1)>\\xE2\\x80\\xAE\\x0A',
    '\\xFF\\x00<',
  ]);
  expect(await textsOf('script, img, h1 b')).toEqual([]);
  expect([requests, messages]).toEqual([[pathToFileURL(file).href], []]);

  const bars = await page.evaluate(() =>
    [...document.querySelectorAll('#family-0 .keyspace a rect:first-of-type')].map((rect) => ({
      from: /from (.*)/.exec(rect.parentNode.textContent)[1],
      fill: getComputedStyle(rect).fill,
      ...rect.getBoundingClientRect().toJSON(),
    })),
  );
  const [whole, deletions, ingested] = ['a', 'm', 'zz'].map((key) => bars.find(({ from }) => from === key));
  expect(deletions.left).toBeGreaterThan(whole.left);
  expect(deletions.right).toBeLessThan(whole.right);
  expect(deletions.bottom).toBeLessThan(whole.top);
  expect(ingested.left).toBeGreaterThan(whole.right);
  expect(deletions.fill).not.toBe(whole.fill);

  // Were markup ever to get through, the policy would keep it from running.
  fs.writeFileSync(file, `${largePage()}<script>document.title = "ran"</script>`);
  await page.reload();
  expect(await page.title()).not.toBe('ran');
  expect(messages.join()).toContain('Content Security Policy');

  const large = await page.evaluate(() => {
    document.querySelector('#family-0 input[value="2"]').click();
    const bar = document.querySelector('a[href="#0-1500.sst"]');
    bar.scrollIntoView({ block: 'center', inline: 'center' });
    return {
      counts: ['h2', '.keyspace a'].map((selector) => document.querySelectorAll(selector).length),
      pageWidth: document.documentElement.scrollWidth,
      bar: bar.getBoundingClientRect().toJSON(),
    };
  });
  expect(large.counts).toEqual([23, 2000]);
  expect(large.pageWidth).toBeLessThanOrEqual(1280);
  expect(large.bar.width).toBeGreaterThan(4);
  await page.mouse.click(large.bar.x + 2, large.bar.y + 2);
  await page.waitForFunction(() => document.querySelector('tr:target')?.closest('details').open);
  expect(await page.evaluate(() => document.querySelector('tr:target').textContent)).toContain(keyOf(3000));
});
