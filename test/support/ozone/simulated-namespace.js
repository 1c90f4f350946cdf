import { setImmediate as nextTurn } from 'node:timers/promises';
import { openIn } from '#dist/api/open.js';
import { omDatabase } from '#dist/ozone/index.js';
import { serve } from '#dist/ozone/manager/open-namespace.js';
import { temporaryDirectory } from '../directories.js';
import { settingsWith } from './namespace.js';

const MOST_TURNS = 100_000;

/** As `world.finish`, for work that also waits for turns of the real event loop. `meanwhile` runs at each. */
export async function finish(world, promise, meanwhile) {
  let isSettled = false;
  const note = () => {
    isSettled = true;
  };
  promise.then(note, note);
  for (let turn = 0; !isSettled; turn++) {
    if (turn === MOST_TURNS) throw new Error('a promise hangs');
    await world.pass(1);
    await nextTurn();
    await meanwhile?.();
  }
  return promise;
}

/** A namespace whose database is on the world's disk. */
export async function openSimulated(world, options) {
  const columnFamilies = Object.fromEntries(Object.keys(omDatabase.tables).map((name) => [name, {}]));
  const settings = await settingsWith({ 'ozone.scm.block.size': 100, 'ozone.om.multipart.part.minimum.size': 0 });
  const db = await finish(world, openIn(world.environment, '/om.db', { columnFamilies, writeBufferSize: 65_536 }));
  return finish(world, serve(db, temporaryDirectory(), { settings, services: false, ...options }));
}
