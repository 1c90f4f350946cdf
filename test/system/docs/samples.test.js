import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { PAGES, parsePage } from './pages.js';
import { runSamples, usesRocksDbTools } from './run-samples.js';
import { SCENES } from './scenes.js';

const TIME_LIMIT = { timeout: 300_000 };

async function runPage(page) {
  const directory = temporaryDirectory();
  await SCENES[page.name]?.(directory);
  return runSamples(page, directory);
}

test.for(PAGES.filter(({ blocks }) => blocks.length > 0))(
  'the samples of $name run, and print what they state',
  TIME_LIMIT,
  async ({ name, blocks }) => {
    const ownBlocks = blocks.filter((block) => !usesRocksDbTools(block));
    await expect(runPage({ name, blocks: ownBlocks })).resolves.toBeUndefined();
  },
);

test.for(PAGES.filter(({ blocks }) => blocks.some(usesRocksDbTools)))(
  "RocksDB's own tools print what $name states",
  TIME_LIMIT,
  async (page, context) => {
    needsRocksDbTools(context);
    await expect(runPage(page)).resolves.toBeUndefined();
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

const fenced = (language, code) => `\`\`\`${language}\n${code}\n\`\`\`\n\n`;
const pageOf = (text) => ({ name: 'page.md', ...parsePage(text) });

test.for([
  ['a trailing comment', fenced('js', 'console.log(1 + 1); // RESULT')],
  ['a trailing comment in TypeScript', fenced('ts', 'const two: number = 2;\nconsole.log(two); // RESULT')],
  ['a comment after a string with slashes', fenced('js', "console.log('a // b', 2); // a // b RESULT")],
  ['a line that prints twice', fenced('js', 'for (const n of [1, 2]) console.log(n); // 1, then RESULT')],
  ['a transcript', fenced('console', '$ echo 1\n1\n$ echo 2 >&2\nRESULT')],
  ['a transcript with parts that vary', fenced('console', '$ seq 9; echo "pid $$: 2"\n1\n…\npid …: RESULT')],
  ['the output of a module', fenced('js', 'console.log(2);') + fenced('output', 'RESULT')],
  ['the output of commands', `${fenced('sh', 'echo 1\necho 2')}It prints:\n\n${fenced('output', '1\nRESULT')}`],
])('a right output passes and a wrong one fails: %s', async ([, text]) => {
  await expect(runPage(pageOf(text.replace('RESULT', '2')))).resolves.toBeUndefined();
  await expect(runPage(pageOf(text.replace('RESULT', '3')))).rejects.toThrow(/is said to print/);
});

test.for([
  ['a line that never runs', fenced('js', 'if (false) console.log(1); // 1'), /is said to print/],
  ['a line left out of a transcript', fenced('console', '$ seq 2\n1'), /is said to print/],
  ['a value beside a line that does not print', fenced('js', '1 + 1; // 3'), /prints nothing to compare/],
  ['output in a text block', fenced('sh', 'echo 2') + fenced('text', '3'), /looks like output/],
  ['output of no sample', fenced('output', '3'), /follows no sample/],
  ['a transcript of a command that is never run', fenced('console', '$ npm test\nPassed'), /is never run/],
])('a stated output cannot go unchecked: %s', async ([, text, reason]) => {
  await expect(runPage(pageOf(text))).rejects.toThrow(reason);
});
