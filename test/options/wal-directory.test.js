import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';
import { configure, expectRefusal, foreignFile, rewrite } from './support.js';

/** Opens `db` among `files`, and returns where its logs go and the `wal_dir` that it then records. */
function place({ files = [], stored, given, link }) {
  const root = temporaryDirectory();
  for (const file of ['db/CURRENT', ...files]) {
    fs.mkdirSync(path.dirname(path.join(root, file)), { recursive: true });
    fs.writeFileSync(path.join(root, file), 'x');
  }
  if (link) fs.symlinkSync(path.join(root, 'db'), path.join(root, link));
  const file = foreignFile({ database: stored ? [`wal_dir=${path.join(root, stored)}`] : [] });
  const configuration = configure({ walDirectory: given && path.join(root, given) }, file, path.join(root, 'db'));
  const recorded = /wal_dir=(.*)/.exec(rewrite(configuration))?.[1];
  return [path.relative(root, configuration.database.walDirectory), recorded && path.relative(root, recorded)];
}

test.for([
  ['none stored', {}, ['db', undefined]],
  ['the directory itself', { stored: 'db' }, ['db', 'db']],
  ['the directory through a link', { stored: 'alias', link: 'alias' }, ['db', 'alias']],
  ['inside it', { stored: 'db/wal', files: ['db/wal/000003.log'] }, ['db/wal', 'db/wal']],
  ["the original's directory", { stored: 'db2', files: ['db2/CURRENT', 'db2/000003.log'] }, ['db', undefined]],
  ['a database inside it', { stored: 'db/in', files: ['db/in/CURRENT', 'db/in/000003.log'] }, ['db', undefined]],
  ['a missing directory', { stored: 'gone/wal' }, ['db', undefined]],
  ['a path through a file', { stored: 'file/wal', files: ['file'] }, ['db', undefined]],
  ['a directory without logs', { stored: 'wal', files: ['wal/notes.txt'] }, ['db', undefined]],
  ['given', { given: 'wal' }, ['wal', 'wal']],
  ['given again', { stored: 'wal', given: 'wal', files: ['wal/000003.log'] }, ['wal', 'wal']],
  ['given as the directory itself', { stored: 'wal', given: 'db', files: ['wal/000003.log'] }, ['db', undefined]],
])('the log directory: %s', ([, setup, expected]) => {
  expect(place(setup)).toEqual(expected);
});

test.for([
  ['logs elsewhere', { stored: 'wal', files: ['wal/000003.log'] }, 'NOT_SUPPORTED'],
  ['logs that moved with the database', { stored: 'old/wal', files: ['db/wal/000003.log'] }, 'NOT_SUPPORTED'],
  ['a move that leaves logs behind', { given: 'wal', files: ['db/000003.log'] }, 'INVALID_ARGUMENT'],
  ["another database's directory", { given: 'other', files: ['other/CURRENT'] }, 'INVALID_ARGUMENT'],
])('%s: refused', ([, setup, code]) => {
  expectRefusal(() => place(setup), code, 'walDirectory');
});
