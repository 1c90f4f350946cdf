import { readdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test, vi } from 'vitest';
import { MAX_THREADS } from '#dist/background/pool/threads.js';
import { open } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';

test("a close merges its small SSTs without waiting for other databases' compactions", async () => {
  const signs = temporaryDirectory();
  const gate = path.join(temporaryDirectory(), 'gate');
  const compactionFilter = `data:text/javascript,${encodeURIComponent(`
    import { existsSync, writeFileSync } from 'node:fs';
    export default (key) => {
      writeFileSync(${JSON.stringify(signs + path.sep)} + key, '');
      while (!existsSync(${JSON.stringify(gate)})) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    };`)}`;
  const others = [];
  for (let slot = 1; slot < MAX_THREADS; slot++) {
    others.push(await open(temporaryDirectory(), { compactionFilter }));
    await others.at(-1).put(`${slot}`, 'value');
  }
  const compactions = others.map((db) => db.compactRange());
  try {
    await vi.waitUntil(() => readdirSync(signs).length === others.length, { timeout: 60_000 });
    const directory = temporaryDirectory();
    const db = await open(directory);
    for (let flushes = 0; flushes < 4; flushes++) {
      await db.put('key', `${flushes}`);
      await db.flush();
    }
    await db.close();
    expect(readdirSync(directory).filter((name) => name.endsWith('.sst'))).toHaveLength(1);
  } finally {
    writeFileSync(gate, '');
    await Promise.all(compactions);
    await Promise.all(others.map((db) => db.close()));
  }
});
