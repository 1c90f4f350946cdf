import { expect, test } from 'vitest';
import { engineOf, failure, HandMade } from '../support/hand-made.js';

async function start() {
  const directory = new HandMade();
  const { optionsFile, store } = engineOf(await directory.open());
  const coming = [{ id: 1, name: 'coming', settings: store.families.get(0).settings }];
  return { directory, optionsFile, coming, before: directory.numbers('options') };
}

test('an OPTIONS file is not rewritten with the same content', async () => {
  const { directory, optionsFile, before } = await start();
  optionsFile.update();
  expect([before.length, directory.numbers('options')]).toEqual([1, before]);
});

test('a new OPTIONS file has the present and the coming families, and replaces the old once it is durable', async () => {
  const { directory, optionsFile, coming, before } = await start();
  optionsFile.update(coming);
  expect(directory.optionsText.match(/(?<=CFOptions ")\w+/g)).toEqual(['default', 'coming']);
  expect(directory.numbers('options')).toEqual([expect.toSatisfy((number) => number > before[0])]);
  const steps = directory.operations(/^(sync|rename|remove .*OPTIONS)/).map((line) => line.split(' ')[0]);
  expect(steps.slice(-4)).toEqual(['sync', 'rename', 'syncDirectory', 'remove']);
});

test('after a write that may have reached the disk, even the old content is written again', async () => {
  const { directory, optionsFile, coming } = await start();
  directory.failNext('syncDirectory', /db/);
  expect(() => optionsFile.update(coming)).toThrow(failure('IO'));
  expect(directory.optionsText).toContain('coming');
  optionsFile.update();
  expect(directory.optionsText).not.toContain('coming');
});

test("LevelDB's directory gets no OPTIONS file", async () => {
  const directory = new HandMade().recordAsLevelDb();
  await directory.open();
  expect(directory.numbers('options')).toEqual([]);
});

test('an open that changes no setting keeps the OPTIONS file', async () => {
  const { directory, before } = await start();
  const next = directory.afterKill();
  await next.open();
  expect(next.numbers('options')).toEqual(before);
});
