import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { ALL_WELL, APPLICATION, outputOf, ROOT, runApplication } from './support.js';

const HOLDER = path.join(import.meta.dirname, 'holder.js');
const installed = (file) => path.join(ROOT, '.ci/runtimes/node_modules', file);
const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

describe.each([
  ['Bun', [installed(`bun-${process.arch}/bin/bun`), '--no-install']],
  ['Deno', [installed(`deno-${process.arch}/deno`), 'run', '--allow-all', '--no-lock']],
])('%s', (_, command) => {
  const skipIfAbsent = (context) => context.skip(!fs.existsSync(command[0]), 'it is not installed: .ci/run does that');

  test('writes, flushes, compacts and reopens', (context) => {
    skipIfAbsent(context);
    expect(runApplication([...command, APPLICATION], env)).toEqual(ALL_WELL);
  });

  test('and Node keep each other out, and its death frees the lock and loses no write', async (context) => {
    skipIfAbsent(context);
    // Too long for a socket's address.
    const directory = path.join(temporaryDirectory(), 'long'.repeat(30));
    const db = await open(directory);
    expect(outputOf([...command, HOLDER, directory], env)).toBe('LOCKED\n');
    await db.close();

    const holder = spawn(command[0], [...command.slice(1), HOLDER, directory], { env: { ...process.env, ...env } });
    onTestFinished(() => holder.kill('SIGKILL'));
    expect(String(await once(holder.stdout, 'data'))).toBe('holding\n');
    await expect(open(directory)).rejects.toMatchObject({ code: 'LOCKED' });
    holder.kill('SIGKILL');
    await once(holder, 'exit');
    expect(textTable(await openForTest({}, directory)).get('written')).toBe('before the kill');
  });
});
