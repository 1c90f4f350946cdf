import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished } from 'vitest';
import { loadSettings, openOzone } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../directories.js';

/** The whole stack in a new directory, until the running test ends. */
export async function temporaryOzone(overrides = {}, options = {}) {
  const directory = path.join(temporaryDirectory(), 'new', 'metadata');
  const settings = await loadSettings({ environment: {}, overrides });
  const ozone = await openOzone(directory, { settings, ...options });
  onTestFinished(() => ozone.close());
  return { directory, settings, ozone, fs: ozone.fs, admin: ozone.namespace.client() };
}

/** The paths of the files that hold blocks. */
export function blockFiles(directory) {
  const names = fs.existsSync(directory) ? fs.readdirSync(directory, { recursive: true }) : [];
  return names.filter((name) => name.endsWith('.block')).map((name) => path.join(directory, name));
}

export async function pathsOf(statuses) {
  const paths = [];
  for await (const status of statuses) paths.push(status.path);
  return paths;
}
