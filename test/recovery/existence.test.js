// Whether a directory counts as holding a database, and when none may be created in it.
import { expect, test } from 'vitest';
import { checkOpenOptions } from '#dist/options/options.js';
import { checkExistence, hasFamily } from '#dist/recovery/recovered-state.js';
import { withRepairAdvice } from '#dist/recovery/repair-advice.js';
import { ShaleError } from '#dist/util/errors.js';
import { failure, HandMade, newFamily } from '../support/hand-made.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { errorOf } from '../support/ssts.js';
import { SYSTEMS } from '../support/systems.js';

const exists = ({ disk }, options, path = '/db') => checkExistence(disk, checkOpenOptions(path, options));
const advisesRepair = (error) => withRepairAdvice(error).message.includes('repair()');

test("CURRENT makes a database, and so does goleveldb's copy of it", () => {
  const copied = new HandMade().write('MANIFEST-000002').write('CURRENT.bak', 'MANIFEST-000002\n');
  for (const directory of [HandMade.with(), copied]) {
    expect(exists(directory, { createIfMissing: false })).toBe(true);
    expect(() => exists(directory, { errorIfExists: true })).toThrow(failure('INVALID_ARGUMENT', 'errorIfExists'));
  }
});

test('a database may be created in no directory, or beside what an unfinished creation left', () => {
  expect(exists(new HandMade(), {}, '/new')).toBe(false);
  expect(exists(new HandMade().write('MANIFEST-000002').options(3), { errorIfExists: true })).toBe(false);
});

test.each([{ readOnly: true }, { createIfMissing: false }])('with %j, no database is NOT_FOUND', (options) => {
  expect(() => exists(new HandMade(), options)).toThrow(failure('NOT_FOUND', '/db holds no database'));
  expect(() => exists(new HandMade(), options, '/new')).toThrow(failure('NOT_FOUND', '/new does not exist'));
});

test('a file is not a directory', () => {
  expect(() => exists(new HandMade().write('/file'), {}, '/file')).toThrow(failure('INVALID_ARGUMENT', 'is a file'));
});

test.each([
  ['000007.sst', true],
  ['000007.log', true],
  ['000000.sst', false],
])('%s without CURRENT is corruption, and repair is advised: %s', (name, isAdvised) => {
  const error = errorOf(() => exists(new HandMade().write(name)));
  expect([error, advisesRepair(error)]).toEqual([failure('CORRUPTION', `though ${name} is there`), isAdvised]);
});

test('repair is advised for nothing but corruption', () => {
  const error = new ShaleError('IO', 'the disk failed');
  expect(withRepairAdvice(error)).toBe(error);
  expect(withRepairAdvice(new ShaleError('CORRUPTION', 'bad'))).toEqual(failure('CORRUPTION', 'bad. repair() can'));
});

test('a file named "current" is in the way only where case is ignored', () => {
  const on = (system) => new HandMade(() => new SimulatedDisk({ system })).write('a').write('current');
  expect(exists(on(SYSTEMS.linux))).toBe(false);
  expect(() => exists(on(SYSTEMS.macos))).toThrow(failure('INVALID_ARGUMENT', '/db/current has the name'));
});

test("a new database does not take over another's WALs", () => {
  const directory = new HandMade().write('/wals/000007.log');
  expect(() => exists(directory, { walDirectory: '/wals' })).toThrow(failure('INVALID_ARGUMENT', "another database's"));
});

test('a directory has the families of its MANIFEST, and none without one', () => {
  const { disk } = HandMade.with(newFamily(1, 'one'));
  expect(['one', 'two'].map((name) => hasFamily(disk, '/db', name))).toEqual([true, false]);
  expect(hasFamily(new HandMade().disk, '/db', 'default')).toBe(false);
});
