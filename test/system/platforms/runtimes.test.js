import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { openForTest, textTable } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { needsRuntime, QUIET, RUNTIMES } from '../../support/runtimes.js';
import { ALL_WELL, APPLICATION, outputOf, ROOT, runApplication } from './support.js';

const HOLDER = path.join(import.meta.dirname, 'holder.js');

describe.each(['Bun', 'Deno'])('%s', (runtime) => {
  const command = RUNTIMES[runtime];

  test('writes, flushes, compacts and reopens', (context) => {
    needsRuntime(context, runtime);
    expect(runApplication([...command, APPLICATION], QUIET)).toEqual(ALL_WELL);
  });

  test('and Node keep each other out, and its death frees the lock and loses no write', async (context) => {
    needsRuntime(context, runtime);
    // Too long for a socket's address.
    const directory = path.join(temporaryDirectory(), 'long'.repeat(30));
    const db = await open(directory);
    expect(outputOf([...command, HOLDER, directory], QUIET)).toBe('LOCKED\n');
    await db.close();

    const holder = spawn(command[0], [...command.slice(1), HOLDER, directory], { env: { ...process.env, ...QUIET } });
    onTestFinished(() => holder.kill('SIGKILL'));
    expect(String(await once(holder.stdout, 'data'))).toBe('holding\n');
    await expect(open(directory)).rejects.toMatchObject({ code: 'LOCKED' });
    holder.kill('SIGKILL');
    await once(holder, 'exit');
    expect(textTable(await openForTest({}, directory)).get('written')).toBe('before the kill');
  });
});

test('Deno loads the package without permission to read the environment', (context) => {
  needsRuntime(context, 'Deno');
  const script = path.join(temporaryDirectory(), 'load.mjs');
  fs.writeFileSync(script, `console.log(typeof (await import('${pathToFileURL(ROOT)}/dist/index.js')).SstReader);`);
  expect(outputOf([...RUNTIMES.Deno, '--deny-env', script], QUIET)).toBe('function\n');
});
