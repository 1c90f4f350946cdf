import { expect, test } from 'vitest';
import { Random } from '../../support/random.js';
import { crashAtRandom, crashEverywhere, LOSES_ALL } from '../../support/simulation/crashes.js';
import { History } from '../../support/simulation/history.js';
import { SCRIPTS } from '../../support/simulation/scripts.js';
import { DIRECTORY, Subject } from '../../support/simulation/subject.js';

test.for(Object.keys(SCRIPTS))('a crash at every file operation: %s', async (name) => {
  expect((await crashEverywhere(SCRIPTS[name], 1)).crashes).toBeGreaterThan(20);
});

test.for([1, 2])('crashes at random in a long run (seed %i)', async (seed) => {
  expect((await crashAtRandom(seed, 40, 0.01)).crashes).toBeGreaterThan(5);
});

test('a seed replays a run exactly', async () => {
  const run = async (seed) => {
    const { disk } = (await crashAtRandom(seed, 12, 0)).subject;
    const trace = [...disk.trace];
    const files = disk.list(DIRECTORY).filter((name) => name !== 'archive');
    return { trace, files: files.map((name) => [name, disk.readFile(`${DIRECTORY}/${name}`).toString('latin1')]) };
  };
  const first = await run(3);
  expect(first.trace.length).toBeGreaterThan(100);
  expect(await run(3)).toEqual(first);
  expect((await run(4)).trace).not.toEqual(first.trace);
});

test('the check refuses a lost, a torn and a repeated batch', () => {
  const history = new History();
  history.allowed.add('other');
  const both = (value) => ['default', 'other'].map((family) => ({ family, type: 'merge', key: 'k', value }));
  history.add(both('1'));
  history.acknowledge(history.add(both('2')), false);
  history.add(both('3'));
  const holding = (first, second) => new Map(Object.entries({ default: [['k', first]], other: [['k', second]] }));
  expect(history.after('kill').locate(holding('1,2', '1,2'))).toBe(2);
  expect(history.after('power').locate(holding('1', '1'))).toBe(1);
  expect(() => history.after('kill').locate(holding('1', '1'))).toThrow('promised writes are lost');
  expect(() => history.locate(holding('1,2,3', '1,2'))).toThrow('no prefix');
  expect(() => history.locate(holding('1,2,2', '1,2,2'))).toThrow('no prefix');
});

test('directories that a killed process made, but never synced, are synced by the next', async () => {
  const random = new Random(1);
  const first = new Subject(1, SCRIPTS['creation with a log directory'].options);
  const successors = [];
  first.disk.hook = () => {
    if (first.disk.trace.at(-1)?.name === 'makeDirectory') successors.push(first.after('kill', random));
  };
  await first.open();
  await first.close();
  expect(successors).toHaveLength(5);
  for (const second of successors) {
    await second.open();
    await second.write({ sync: true });
    const third = second.after('power', LOSES_ALL);
    await third.open();
    expect(third.contents()).toEqual(second.contents());
    await third.close();
    await second.close();
  }
});
