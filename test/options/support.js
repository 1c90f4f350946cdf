import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { Configuration } from '#dist/options/configuration.js';
import { checkOpenOptions } from '#dist/options/options.js';
import { ShaleError } from '#dist/util/errors.js';

/** The configuration of a database opened with `options`, whose OPTIONS file holds `content`. */
export function configure(options, content, directory = 'no-such-database') {
  const stored = content === undefined ? undefined : { path: 'OPTIONS-000007', content: Buffer.from(content) };
  return new Configuration(checkOpenOptions(directory, options), stored, nodeFileSystem);
}

/** The next OPTIONS file, as text. */
export function rewrite(configuration, names = ['default']) {
  return configuration.render(names.map((name) => ({ name, settings: configuration.family(name, {}) }))).toString();
}

/** Someone else's OPTIONS file, with these entries in its sections. */
export function foreignFile({ version = '7.7.3', database = [], family = [], table = [] } = {}) {
  return [
    ...['[Version]', `rocksdb_version=${version}`, 'options_file_version=1.1'],
    ...['[DBOptions]', ...database],
    ...['[CFOptions "default"]', ...family],
    ...['[TableOptions/BlockBasedTable "default"]', ...table],
  ].join('\n');
}

/** Every section header and entry, without comments. */
export function linesOf(text) {
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line !== '' && !line.startsWith('#'));
}

export function newestOptionsPath(directory) {
  const names = fs.readdirSync(directory).filter((name) => /^OPTIONS-\d+$/.test(name));
  return path.join(directory, names.sort().at(-1));
}

export const readOptions = (directory) => fs.readFileSync(newestOptionsPath(directory), 'utf8');
export const writeOptions = (directory, text) => fs.writeFileSync(newestOptionsPath(directory), text);

export function expectRefusal(action, code, message) {
  expect(action).toThrow(ShaleError);
  expect(action).toThrow(expect.objectContaining({ code, message: expect.stringContaining(message) }));
}
