import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { open, SstReader } from '#dist/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { fingerprint, rowsIn, shaleLdb } from './support.js';

const DUMP = 'a ==> 1\né ==> x ==> y\nempty ==> \nKeys in range: 3\n';
const HEX_DUMP = '0x61 ==> 0x31\n0xC3A9 ==> 0x78203D3D3E2079\n0x656D707479 ==> 0x\nKeys in range: 3\n';
const ROWS = [
  ['a', '1'],
  ['empty', ''],
  ['Ã©', 'x ==> y'],
];

const utf16 = (text) => Buffer.from(text, 'utf16le');
const crlf = (text) => text.replaceAll('\n', '\r\n');

const SAVED = {
  'no change': (text) => text,
  CRLF: crlf,
  'CR alone': (text) => text.replaceAll('\n', '\r'),
  'CRLF twice over': (text) => crlf(crlf(text)),
  'a byte-order mark': (text) => `\ufeff${text}`,
  "PowerShell's UTF-16": (text) => utf16(`\ufeff${crlf(text)}`),
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  'big-endian UTF-16 with no mark': (text) => utf16(text).swap16(),
  'blank lines': (text) => `\n \t\n${text.replaceAll('\n', '\n\n')}\x1a`,
  'no total and no last line end': (text) => text.replace(/\nKeys.*\n/, ''),
  'trimmed lines': (text) => text.replaceAll(' \n', '\n'),
  'two dumps joined': (text) => `\ufeff${text}\ufeff${text}`,
};

async function load(input, ...flags) {
  const directory = path.join(temporaryDirectory(), 'db');
  return { directory, ...(await shaleLdb([`--db=${directory}`, 'load', '--create_if_missing', ...flags], { input })) };
}

test.for(Object.keys(SAVED))('load takes a dump saved with %s', async (name) => {
  const { directory, ...outcome } = await load(SAVED[name](DUMP));
  expect(outcome).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(await rowsIn(directory)).toEqual(ROWS);
});

test('hexadecimal may be in either case, padded, and with mixed line ends', async () => {
  const input = HEX_DUMP.replace('0xC3A9', ' 0Xc3a9 ').replace('0x31\n', '0x31\t\r\n');
  expect(await rowsIn((await load(input, '--hex')).directory)).toEqual(ROWS);
});

test('an empty input loads nothing, with a warning', async () => {
  expect(await load('')).toMatchObject({ status: 0, stderr: expect.stringContaining('the input is empty') });
});

test('bytes that look like an encoding or a line end stay in an untouched dump', async () => {
  const { directory, stderr } = await load(Buffer.from('\xff\xfe ==> \0\xe9\nk ==> v\r\nKeys in range: 2\n', 'latin1'));
  expect(await rowsIn(directory)).toEqual([
    ['k', 'v\r'],
    ['\xff\xfe', '\0\xe9'],
  ]);
  expect(stderr).toContain('line 2 ends in CR');
});

test.for([
  ['a ==> 1\n\nb => 2\n', [], /line 3: it has no " ==> "/],
  ['a\u00a0==> 1\n', [], /line 1: .*a plain space/],
  ['a : 1\n', [], /line 1: .*not scan/],
  ['0x61 ==> 0x31\n0x6 ==> 0x31\n', ['--hex'], /line 2: the key has an odd number/],
  ['0x61 ==> 0x31zz\n', ['--hex'], /line 1: byte 2 of the value/],
  ['0x61 ==> 31\n', ['--hex'], /line 1: the value must start with 0x/],
  [`a ==> 1\n${'k'.repeat(2 ** 20 + 1)} ==> 1\n`, [], /line 2: the key has 1048577 bytes/],
  [utf16('\ufeffa ==> 1\n').subarray(0, -1), [], /half a character/],
])('a bad line is refused and nothing is created: case %#', async ([input, flags, message]) => {
  const { directory, status, stderr } = await load(input, ...flags);
  expect([status, fs.existsSync(directory)]).toEqual([1, false]);
  expect(stderr).toMatch(message);
});

test('an input that outgrows memory loads whole, or with a bad last line changes no byte', async () => {
  const rows = Array.from({ length: 60 }, (_, n) => [`key${100 + n}`, `${n}.`.repeat(n * 1000)]);
  const input = rows.map((row) => `${row.join(' ==> ')}\n`).join('');
  expect(input.length).toBeGreaterThan(4 << 20);
  const { directory } = await load(input);
  expect(await rowsIn(directory)).toEqual(rows);
  const before = fingerprint(directory);
  expect((await shaleLdb([`--db=${directory}`, 'load'], { input: `${input}oops` })).stderr).toContain('line 61');
  expect(fingerprint(directory)).toEqual(before);
});

test("write_extern_sst follows the family's order, and keeps an earlier file when it fails", async () => {
  const [directory, place] = [temporaryDirectory(), temporaryDirectory()];
  await (await open(directory, { comparator: 'reverse' })).close();
  const write = (input) => shaleLdb([`--db=${directory}`, 'write_extern_sst', path.join(place, 'out.sst')], { input });
  expect((await write('b ==> 1\na ==> 2\n')).status).toBe(0);
  expect((await write('b ==> 1\n\nc ==> 2\n')).stderr).toContain('line 3: its key does not come after');
  expect((await write('\n')).stderr).toContain('no rows');
  expect(fs.readdirSync(place)).toEqual(['out.sst']);
  const reader = new SstReader(path.join(place, 'out.sst'));
  expect([...reader.entries()].map(({ key }) => String(key))).toEqual(['b', 'a']);
  reader.close();
});
