// The owner programs are the judges of other tests, so they must do what they are told.
import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { needsOwner, OWNER_VERSIONS, owner } from '../../support/owner/owner.js';

describe.each(OWNER_VERSIONS)('the owner with RocksDB %s', (version) => {
  let directory;
  beforeEach((context) => {
    needsOwner(context, version);
    directory = path.join(temporaryDirectory(), 'db');
  });
  const tablesIn = (where) => fs.readdirSync(where).filter((name) => name.endsWith('.sst'));

  it('keeps names and delimiters as bytes, and dies with its writes in the log', () => {
    const rocks = owner(directory, { version, families: ['caf\xe9'], delimiter: '\xff' });
    rocks('use caf\xe9', 'merge k a', 'merge k b', 'die', 'merge k c');
    expect(tablesIn(directory)).toEqual([]);
    expect(rocks('get k', 'use caf\xe9', 'scan')).toEqual([undefined, [['k', 'a\xffb']]]);
  });

  it('shapes its tree as told, and waits for compactions', () => {
    const options = 'level_compaction_dynamic_level_bytes=false;level0_file_num_compaction_trigger=2;num_levels=4';
    const rocks = owner(directory, { version, options: `${options};allow_ingest_behind=true` });
    rocks('fill a 3', 'flush', 'compact-newest 1 2', 'ingest-behind a1000 old z old');
    expect(rocks('fill k 2', 'flush', 'fill k 2', 'flush', 'settle', 'levels', 'count')).toEqual([[0, 1, 1, 1], 6]);
    expect(owner(directory, { version, storedOptions: true })('get z')).toEqual(['old']);
  });

  it('puts tables on the paths that it is given', () => {
    const paths = { dbPath: `${directory}.hot`, familyPath: `${directory}.cold` };
    owner(directory, { version, families: ['cold'], ...paths })('put k v', 'flush', 'use cold', 'put k v', 'flush');
    expect([directory, paths.dbPath, paths.familyPath].map((where) => tablesIn(where).length)).toEqual([0, 1, 1]);
  });

  it.each(['committed', 'prepared', 'unprepared'])('recovers a prepared transaction, write-%s', (writePolicy) => {
    const rocks = owner(directory, { version, writePolicy });
    rocks('begin-transaction t', 'put k v', 'prepare', 'die');
    expect(rocks('get k', 'begin-transaction t', 'commit', 'get k')).toEqual([undefined, 'v']);
  });

  it('reports what RocksDB refuses', () => {
    expect(() => owner(directory, { version, existing: true })()).toThrow(/open failed.*does not exist/);
    expect(() => owner(directory, { version, options: 'no_such_option=1' })()).toThrow(/no_such_option/);
  });
});
