import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { owner } from '../../support/owner/owner.js';

const GROUPS = { DBOptions: 'dbOptions', CFOptions: 'familyOptions', TableOptions: 'tableOptions' };

/** Every entry of the OPTIONS file that this RocksDB writes when it is given no option, by group and name. */
export function ownerDefaults(version) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-defaults-'));
  try {
    owner(directory, { version })();
    const file = fs.readdirSync(directory).find((name) => name.startsWith('OPTIONS-'));
    const defaults = {};
    for (const section of fs.readFileSync(path.join(directory, file), 'latin1').split(/^\[/m)) {
      const group = GROUPS[/^\w*/.exec(section)[0]];
      const entries = Array.from(section.matchAll(/^ +(\w+)=(.*)$/gm), ([, name, value]) => [name, value]);
      if (group) defaults[group] = Object.fromEntries(entries);
    }
    return defaults;
  } finally {
    fs.rmSync(directory, { recursive: true });
  }
}
