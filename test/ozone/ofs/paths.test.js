import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '#dist/ozone/index.js';
import { alternativesOf, matcherOf } from '#dist/ozone/ofs/glob-pattern.js';
import { OfsPath } from '#dist/ozone/ofs/path.js';
import { temporaryDirectory } from '../../support/directories.js';

const parse = (text, more) => OfsPath.parse(text, { user: 'hadoop', ...more });

test.each([
  ['/volume1/bucket2/dir3/key4 space', { authority: '', volume: 'volume1', bucket: 'bucket2', key: 'dir3/key4 space' }],
  ['ofs://svc1:9876/volume1/bucket2/dir3/', { authority: 'svc1:9876', key: 'dir3/' }],
  ['/volume1/bucket2/', { bucket: 'bucket2', key: '' }],
  ['/volume1/bucket2', { bucket: 'bucket2', key: '' }, '/volume1/bucket2/'],
  ['/tmp/key1', { mount: 'tmp', volume: 'tmp', bucket: '0238775c7bd96e2eab98038afe0c4279', key: 'key1' }],
  ['ofs://omservice', { volume: '' }, 'ofs://omservice/'],
  ['//v//b/./x/../100%20', { mount: '', volume: 'v', key: '100%20' }, '/v/b/100%20'],
  ['notes', { volume: 'user', bucket: 'hadoop', key: 'notes' }, '/user/hadoop/notes'],
])('the path %s', (text, parts, printed = text) => {
  expect(parse(text)).toMatchObject(parts);
  expect(String(parse(text))).toBe(printed);
});

test('a shared /tmp is one bucket', () => {
  expect(parse('/tmp/a/b', { sharesTmp: true })).toMatchObject({ volume: 'tmp', bucket: 'tmp', key: 'a/b' });
});

test.each([
  ['hdfs://host/v/b', /Wrong FS/],
  ['/v/b/a:b', /cannot contain ":"/],
  ['/v/../..', /above the root/],
  ['', /empty/],
  [7, /must be a string/],
])('the path %j is refused', (text, message) => expect(() => parse(text)).toThrow(message));

test.each([
  ['*.js', ['a.js', '.js', 'a\n.js'], ['a.jsx', 'ajs']],
  ['a?c', ['abc', 'a😀c'], ['ac', 'abbc']],
  ['[a-c_]x', ['bx', '_x'], ['dx', '-x']],
  ['[^a][!b]', ['ba'], ['aa', 'bb']],
  ['{a,b{c,d*},}z', ['az', 'bcz', 'bdez', 'z'], ['bz']],
  ['\\*\\[a]', ['*[a]'], ['xa']],
  ['[a{', ['[a{'], ['a']],
  ['a}{b,c}', ['a}b'], ['ab']],
  [`${'*a'.repeat(40)}b`, [`${'a'.repeat(200)}b`], ['a'.repeat(200)]],
])('the pattern %s', (pattern, matching, others) => {
  expect([...matching, ...others].filter(matcherOf(pattern))).toEqual(matching);
});

test('braces cannot multiply without end', () => {
  expect(() => alternativesOf('{a,b}'.repeat(40))).toThrow(/more than 4096 alternatives/);
});

test('core-site.xml is read, below ozone-site.xml', async () => {
  const directory = temporaryDirectory();
  const save = (name, values) => {
    const properties = Object.entries(values).map(([key, value]) => `<property name="${key}" value="${value}"/>`);
    fs.writeFileSync(path.join(directory, name), `<configuration>${properties.join('')}</configuration>`);
  };
  save('core-site.xml', { 'fs.defaultFS': 'ofs://core/', 'fs.trash.interval': 0.5 });
  const inDirectory = await loadSettings({ environment: { OZONE_CONF_DIR: directory } });
  expect([inDirectory.get('fs.defaultFS'), inDirectory.get('fs.trash.interval')]).toEqual(['ofs://core/', 30_000]);
  save('ozone-site.xml', { 'fs.defaultFS': 'ofs://ozone/' });
  const beside = await loadSettings({ file: path.join(directory, 'ozone-site.xml'), environment: {} });
  expect([beside.get('fs.defaultFS'), beside.get('fs.trash.interval')]).toEqual(['ofs://ozone/', 30_000]);
  const environment = { 'CORE-SITE.XML_fs.trash.interval': '-1' };
  await expect(loadSettings({ environment })).rejects.toThrow(/fs.trash.interval, from the environment, must be/);
});
