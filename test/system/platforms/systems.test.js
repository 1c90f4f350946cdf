// The engine on the simulated disks of other operating systems. `npm run stress` has the long forms.

import { describe, expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { restoreIn } from '#dist/backup/restore.js';
import { destroyIn } from '#dist/engine/destroy.js';
import { verifyIn } from '#dist/repair/verify.js';
import { contentOf, contentOnce, environmentOn } from '../../backup/support.js';
import { failureOf } from '../../support/databases.js';
import { ModelRun } from '../../support/model/model-run.js';
import { OPERATIONS } from '../../support/model/operations.js';
import { SimulatedDisk } from '../../support/simulated-disk.js';
import { crashAtRandom, crashEverywhere, LOSES_ALL } from '../../support/simulation/crashes.js';
import { failAtRandom } from '../../support/simulation/faults.js';
import { killed, opened } from '../../support/simulation/mishaps.js';
import { ingest, SCRIPTS } from '../../support/simulation/scripts.js';
import { Subject } from '../../support/simulation/subject.js';
import { ROOMY_OPTIONS } from '../../support/simulation/workload.js';
import { SYSTEMS } from '../../support/systems.js';

function machine(system) {
  const disk = new SimulatedDisk({ system });
  const environment = environmentOn(disk);
  return { disk, environment, open: (directory, options) => openIn(environment, directory, options) };
}

/** Replaces every table and every log. */
async function rewrite(db, value) {
  await db.put('key', value);
  await db.flush();
  await db.compactRange();
}

describe.each(Object.entries(SYSTEMS).filter(([name]) => name !== 'linux'))('%s', (_, system) => {
  test('a crash at every file operation of a checkpoint', async () => {
    expect((await crashEverywhere({ ...SCRIPTS.checkpoint, system }, 1)).crashes).toBeGreaterThan(20);
  });

  test('crashes and faults at random', async () => {
    expect((await crashAtRandom(1, 25, 0.02, system)).crashes).toBeGreaterThan(5);
    expect((await failAtRandom(2, 25, system)).faults).toBeGreaterThan(0);
  });

  test('random operations answer as the model does', async () => {
    // These two use the real disk. The crashes above have both.
    const { ingest: _ingest, checkpoint: _checkpoint, ...operations } = OPERATIONS;
    const run = new ModelRun({ seed: 1, directory: '/db', operations, opener: machine(system).open });
    await run.open();
    await run.steps(400);
    run.checkAll();
    expect(run.mostLevels).toBeGreaterThan(0);
    await run.close();
  });

  test('a backup is restored and destroyed', async () => {
    const { disk, environment, open } = machine(system);
    const db = await open('/db');
    await rewrite(db, 'backed up');
    await db.backup('/backups');
    await restoreIn(environment, '/backups', '/restored');
    expect(await contentOnce(open('/restored'))).toEqual(contentOf(db));
    await db.close();
    for (const directory of ['/db', '/restored']) await destroyIn(environment, directory);
    expect(disk.list('/')).toEqual(['backups']);
  });
});

test.for(['creation', 'MANIFEST roll'])('windows: a crash at every file operation: %s', async (name) => {
  expect((await crashEverywhere({ ...SCRIPTS[name], system: SYSTEMS.windows }, 1)).crashes).toBeGreaterThan(20);
});

test('windows: what an open has shown survives a power cut, though only a rename recorded it', async () => {
  const first = await opened(Subject.on(SYSTEMS.windows, 1, ROOMY_OPTIONS));
  let second;
  first.disk.hook = (name, target) => {
    if (name === 'sync' && target.includes('MANIFEST')) second = killed(first);
  };
  await ingest('second')(first);
  const shown = (await opened(second)).contents();
  expect(shown).toEqual(first.contents());
  expect((await opened(second.after('power', LOSES_ALL))).contents()).toEqual(shown);
});

test.for(['linux', 'macos'])('%s: a file that is forbidden does not pass for one that was removed', async (system) => {
  const { disk, environment, open } = machine(SYSTEMS[system]);
  const db = await open('/db');
  await rewrite(db, 'old');
  await db.put('key', 'logged');
  const table = disk.readFile(`/db/${db.liveFiles()[0].name}`);
  const forbid = (operation, suffix) => {
    disk.hook = (name, target) => (name === operation && target.endsWith(suffix) ? 'EPERM' : undefined);
  };
  const refusal = { code: 'IO', cause: { code: 'EPERM' } };
  forbid('openForReading', '.log');
  expect(await failureOf(() => db.updatesSince(db.stats().sequence - 1).next())).toMatchObject(refusal);
  await db.close();

  // Unread, it cannot be known for a stray: the MANIFEST may have lost its record.
  disk.writeFile('/db/000900.sst', table);
  forbid('openForReading', '000900.sst');
  expect(await failureOf(() => open('/db'))).toMatchObject(refusal);
  forbid('status', '000900.sst');
  expect(await failureOf(() => destroyIn(environment, '/db'))).toMatchObject(refusal);
  expect(disk.list('/db')).toContain('000900.sst');
});

describe('windows keeps the name of a removed file that is still open', () => {
  async function withStaleReader() {
    const windows = machine(SYSTEMS.windows);
    const writer = await windows.open('/db');
    await rewrite(writer, 'old');
    const reader = await windows.open('/db', { readOnly: true });
    const [{ name }] = reader.liveFiles();
    await rewrite(writer, 'new');
    await writer.close();
    expect(await failureOf(() => windows.disk.status(`/db/${name}`))).toMatchObject({ cause: { code: 'EPERM' } });
    return { ...windows, reader };
  }

  test('which keeps nobody from opening, catching up or verifying', async () => {
    const { environment, open, reader } = await withStaleReader();
    for (const readOnly of [true, false]) {
      expect(await contentOnce(open('/db', { readOnly }))).toEqual({ default: [['key', 'new']] });
    }
    expect((await verifyIn(environment, '/db')).problems).toEqual([]);
    expect(String(reader.get('key'))).toBe('old');
    await reader.catchUp();
    expect(String(reader.get('key'))).toBe('new');
    await reader.close();
  });

  test('or from destroying', async () => {
    const { disk, environment, reader } = await withStaleReader();
    await destroyIn(environment, '/db');
    await reader.close();
    expect(disk.list('/db')).toEqual([]);
  });

  test('and a log that one stream of updates holds is gone for another', async () => {
    const db = await machine(SYSTEMS.windows).open('/db');
    await db.put('key', 'old');
    const first = db.updatesSince(0, { follow: true });
    await first.next();
    await rewrite(db, 'new');
    await expect(db.updatesSince(0).next()).rejects.toMatchObject({ code: 'NOT_FOUND' });
    expect((await first.next()).value.sequence).toBe(2);
    await db.close();
  });
});

describe('where case is ignored', () => {
  test('a database is the same under any spelling', async () => {
    const { open } = machine(SYSTEMS.macos);
    const db = await open('/Data/Db', { walDirectory: '/Data/Db/Logs' });
    await db.put('key', 'in the log');
    await expect(open('/data/db')).rejects.toMatchObject({ code: 'LOCKED' });
    const expected = { default: [['key', 'in the log']] };
    expect(await contentOnce(open('/data/db', { readOnly: true }))).toEqual(expected);
    await db.close();
    expect(await contentOnce(open('/DATA/DB', { walDirectory: '/data/db/logs' }))).toEqual(expected);
  });

  test("someone's file named current is neither replaced nor destroyed", async () => {
    const { disk, environment, open } = machine(SYSTEMS.macos);
    disk.makeDirectory('/project');
    disk.writeFile('/project/current', 'release 12');
    const refusal = { code: 'INVALID_ARGUMENT', message: expect.stringContaining('/project/current') };
    await expect(open('/project')).rejects.toMatchObject(refusal);
    await destroyIn(environment, '/project');
    expect(disk.list('/project')).toEqual(['current']);
    expect(String(disk.readFile('/project/current'))).toBe('release 12');
  });
});
