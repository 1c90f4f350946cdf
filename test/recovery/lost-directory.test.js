import { expect, test } from 'vitest';
import { Copier } from '#dist/fs/copier.js';
import { keepInLost } from '#dist/recovery/lost-directory.js';
import { HandMade } from '../support/hand-made.js';

const keep = (directory, ...files) =>
  directory.finish(keepInLost(directory.disk, '/db', files, new Copier(directory.world.environment)));

test('with nothing to keep, lost/ is not made', async () => {
  const directory = new HandMade();
  expect([await keep(directory), directory.disk.list('/db')]).toEqual([[], []]);
});

test('a kept file is durable, with its name and that of lost/', async () => {
  const directory = new HandMade().write('a', 'content').write('lost/other');
  expect([await keep(directory, '/db/a'), String(directory.read('lost/a'))]).toEqual([['/db/lost/a'], 'content']);
  const syncs = ['syncDirectory /db', 'syncFile /db/lost/a', 'syncDirectory /db/lost'];
  expect(directory.operations(/^sync/)).toEqual(syncs);
});

test('a file in lost/ is never replaced, and an equal one is not kept twice', async () => {
  const directory = new HandMade().write('a', 'content').write('lost/a', 'CONTENT').write('lost/a.1', 'other');
  for (let count = 0; count < 2; count++) expect(await keep(directory, '/db/a')).toEqual(['/db/lost/a.2']);
  const contents = directory.disk.list('/db/lost').map((name) => String(directory.read(`lost/${name}`)));
  expect(contents).toEqual(['CONTENT', 'other', 'content']);
});

test('where links fail, the copy is whole before it is synced', async () => {
  const directory = new HandMade().write('a', 'content');
  let synced;
  directory.before('link', /a/, () => {
    directory.before('syncFile', /lost/, () => {
      synced = String(directory.read('lost/a'));
    });
    return 'EXDEV';
  });
  await keep(directory, '/db/a');
  expect(synced).toBe('content');
});
