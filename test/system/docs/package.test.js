import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { PAGES, ROOT, relativeLinksOf } from './pages.js';

/** Asks npm about a copy without scripts, because packing runs `prepare`, which would rebuild `dist` under other tests. */
function shippedFiles() {
  const copy = temporaryDirectory();
  for (const name of fs.readdirSync(ROOT))
    if (!['.ci', '.git', 'bench', 'dist', 'node_modules', 'test'].includes(name))
      fs.cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true });
  const manifest = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));
  fs.writeFileSync(path.join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const [{ files }] = JSON.parse(execSync('npm pack --dry-run --json --offline', { cwd: copy, stdio: 'pipe' }));
  return files.map((file) => file.path);
}

test('the package ships every page of the manual, and every file that a page links to', { timeout: 120_000 }, () => {
  const needed = PAGES.flatMap(({ name, prose }) => {
    const files = relativeLinksOf(prose).flatMap((link) => link.split('#')[0] || []);
    return [name, ...files.map((file) => path.posix.join(path.posix.dirname(name), decodeURI(file)))];
  });
  const shipped = shippedFiles();
  expect(needed).toContain('docs/performance.svg');
  expect(needed.filter((file) => !shipped.includes(file))).toEqual([]);
});
