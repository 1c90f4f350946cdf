import { expect, test } from 'vitest';
import { formatMeta, parseMeta } from '#dist/backup/meta-file.js';

const parse = (text) => parseMeta('meta/1', Buffer.from(text));
const CURRENT = 'private/1/CURRENT crc32 7';
const PLAIN = `100\n5\nmetadata 00FF\n2\nshared_checksum/000009_sABC_10.sst crc32 4294967295\n${CURRENT}\n`;

test('writes back what it read, however the lines were saved', () => {
  for (const text of [PLAIN, `\ufeff${PLAIN}`, PLAIN.replaceAll('\n', ' \r\n'), PLAIN.trim(), `${PLAIN}\n\n`]) {
    expect(formatMeta(parse(text)).toString()).toBe(PLAIN);
  }
});

test('reads schema 2, and skips the fields that may be skipped', () => {
  const files = `shared/000009.sst size 10 temp kWarm\n${CURRENT} size 16`;
  expect(parse(`schema_version 2.1\n100\n5\nlater field\n2\n${files}\n// FOOTER\nmore fields\n`)).toEqual({
    seconds: 100,
    sequence: 5,
    files: [
      { path: 'shared/000009.sst', size: 10 },
      { path: 'private/1/CURRENT', crc: 7, size: 16 },
    ],
  });
});

test.each([
  'schema_version 3.0\n1\n1\n0\n',
  `schema_version 2.1\n1\n1\nni::later x\n1\n${CURRENT}\n`,
  `schema_version 2.1\n1\n1\n1\n${CURRENT} ni::excluded true\n`,
  `schema_version 2.1\n1\n1\n1\n${CURRENT}\n// FOOTER\nni::later x\n`,
])('does not support %j', (text) => {
  expect(() => parse(text)).toThrow(expect.objectContaining({ code: 'NOT_SUPPORTED' }));
});

const STRAY_PATHS = [
  '../CURRENT',
  '/000001.sst',
  'private/1/../../../1.sst',
  'shared/..',
  'shared/a\\1.sst',
  'shared/notes',
];

test.each([
  '',
  '1\n1\n0\n',
  `1\n1\n999999999999\n${CURRENT}\n`,
  `1\n-1\n1\n${CURRENT}\n`,
  `1\n1\nmetadata 0\n1\n${CURRENT}\n`,
  '1\n1\n1\nprivate/1/CURRENT\n',
  `1\n1\n1\n${CURRENT}\nshared/1.sst crc32 1\n`,
  `1\n1\n2\n${CURRENT}\nprivate/2/CURRENT crc32 1\n`,
  ...STRAY_PATHS.map((path) => `1\n1\n2\n${CURRENT}\n${path} crc32 1\n`),
])('refuses %j', (text) => {
  expect(() => parse(text)).toThrow(expect.objectContaining({ code: 'CORRUPTION' }));
});
