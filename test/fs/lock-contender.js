// Runs as a process or a worker thread: `lock-contender.js DIRECTORY ROLE`. Says on its output how it fared.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';

const [directory, role] = process.argv.slice(2);

function tryLock() {
  return nodeFileSystem.lock(directory).catch((error) => {
    if (error.code !== 'LOCKED') throw error;
  });
}

/** Creating the marker fails if another holder is inside. */
async function takeTurns(turns) {
  const marker = path.join(directory, 'inside');
  for (let taken = 0; taken < turns; ) {
    const lock = await tryLock();
    if (!lock) continue;
    fs.writeFileSync(marker, '', { flag: 'wx' });
    await sleep(2);
    fs.unlinkSync(marker);
    await lock.release();
    taken++;
  }
  console.log('done');
}

if (role === 'take-turns') {
  await takeTurns(25);
} else {
  console.log((await tryLock()) ? 'held' : 'refused');
  if (role === 'block') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 120_000);
}
