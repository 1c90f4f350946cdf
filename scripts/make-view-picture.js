// Makes the README's picture of `shale view`: builds a store, draws it, and photographs the page.
// Usage: node scripts/make-view-picture.js docs/view.png. It needs a build, and Chromium on the path.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { open } from '#dist/index.js';

const KiB = 1024;
const USERS = 40_000;
const ROUNDS = 43;

const keyOf = (user) => `user/${String(user).padStart(5, '0')}`;

/** Small memtables and SSTs give a few megabytes the shape of a large tree. One band of users is being deleted. */
async function buildStore(directory) {
  const db = await open(directory, {
    targetFileSize: 96 * KiB,
    maxBytesForLevelBase: 256 * KiB,
    levelSizeMultiplier: 4,
  });
  let count = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const batch = db.batch();
    for (let row = 0; row < 1200; row++) {
      const user = (++count * 7919) % USERS;
      if (round > 30 && user > 0.55 * USERS && user < 0.8 * USERS) batch.delete(keyOf(user));
      else batch.put(keyOf(user), Array.from({ length: 3 }, Math.random).join());
    }
    await batch.commit();
    await db.flush();
    await db.waitForCompaction();
  }
  await db.close();
}

async function photograph(pageFile, picture) {
  const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-lcd-text'] });
  try {
    const page = await browser.newPage({ viewport: { width: 1200, height: 900 }, offline: true });
    await page.goto(pathToFileURL(pageFile).href);
    await page.locator('#family-0').screenshot({ path: picture });
  } finally {
    await browser.close();
  }
}

const [picture] = process.argv.slice(2);
if (!picture) throw new Error('Usage: node scripts/make-view-picture.js FILE.png');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-view-'));
try {
  const [store, pageFile] = [path.join(scratch, 'users'), path.join(scratch, 'view.html')];
  await buildStore(store);
  execFileSync(process.execPath, [
    path.join(import.meta.dirname, '../dist/cli/shale.cjs'),
    'view',
    store,
    '-o',
    pageFile,
  ]);
  await photograph(pageFile, picture);
} finally {
  fs.rmSync(scratch, { recursive: true });
}
