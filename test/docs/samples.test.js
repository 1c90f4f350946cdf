import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';
import { PAGES, parsePage } from './pages.js';
import { runSamples } from './run-samples.js';
import { SCENES } from './scenes.js';

test.for(PAGES.filter(({ blocks }) => blocks.length > 0))(
  'the samples of $name run',
  { timeout: 300_000 },
  async (page) => {
    const directory = temporaryDirectory();
    await SCENES[page.name]?.(directory);
    await expect(runSamples(page, directory)).resolves.toBeUndefined();
  },
);

test('every fence of the manual is closed', () => {
  expect(PAGES.filter(({ prose }) => /^[ >]*(?:```|~~~)/m.test(prose)).map(({ name }) => name)).toEqual([]);
});

test.for([
  ['js', "import { missing } from 'shaledb';", /no.* export named 'missing'/],
  ['ts', 'const code: number = 3; throw new Error(`code ` + code);', /Error: code 3/],
  ['sh', 'npm install\nshale stats missing | cat\ntrue', /missing does not exist/],
  ['sh', 'npm run missing', /names what does not exist/],
  ['', '$ false\noutput', /Command failed/],
  ['', 'shale stats data', /names no language/],
  ['python', 'print()', /no rule/],
])('a broken sample fails: %s %j', async ([language, code, reason]) => {
  const page = { name: 'page.md', ...parsePage(`# Title\n\n\`\`\`${language}\n${code}\n\`\`\`\n`) };
  const error = await runSamples(page, temporaryDirectory()).catch((failure) => failure);
  expect(error.message).toMatch(/^The sample at page.md:3 failed/);
  expect(error.message).toMatch(reason);
});
