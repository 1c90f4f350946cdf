// Runs a page's samples in order, in a directory where shaledb is installed. docs/internals/testing.md has the rules.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { transformSync } from 'rolldown/utils';
import { ROOT } from './pages.js';

const PACKAGE = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));

/** Blocks that hold data, output or a picture. */
const NOT_CODE = ['', 'text', 'json', 'xml', 'yaml', 'diff', 'mermaid'];

/** Commands that need the network or are for a clone. They are not run, but what they name must exist. */
const NOT_RUN = [
  [/^npm (?:install|ci|pack)\b/, () => true],
  [/^npm (?:run )?([\w:-]+)/, (script) => script in PACKAGE.scripts],
  [/^(?:node )?((?:scripts|bench|\.ci)\/\S+)/, (file) => fs.existsSync(path.join(ROOT, file))],
];

function install(directory) {
  const modules = path.join(directory, 'node_modules');
  fs.mkdirSync(path.join(modules, '.bin'), { recursive: true });
  fs.symlinkSync(ROOT, path.join(modules, 'shaledb'));
  fs.symlinkSync(path.join(ROOT, 'examples'), path.join(directory, 'examples'));
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${path.join(ROOT, PACKAGE.bin.shale)}" "$@"\n`;
  fs.writeFileSync(path.join(modules, '.bin/shale'), launcher, { mode: 0o755 });
  fs.writeFileSync(path.join(directory, 'package.json'), '{ "type": "module" }');
}

function execute(directory, program, args) {
  const PATH = [path.join(directory, 'node_modules/.bin'), path.dirname(process.execPath), process.env.PATH];
  const env = { ...process.env, PATH: PATH.join(path.delimiter), npm_config_offline: 'true' };
  return new Promise((resolve, reject) => {
    const options = { cwd: directory, env, timeout: 100_000, maxBuffer: 2 ** 28 };
    execFile(program, args, options, (error) => (error ? reject(error) : resolve())).stdin.end();
  });
}

function withoutTypes(code) {
  const result = transformSync('sample.ts', code);
  if (result.errors.length > 0) throw new Error(result.errors[0].message);
  return result.code;
}

function runModule(directory, code, line) {
  const file = /^\/\/ ([\w-]+\.[cm]?js)\n/.exec(code)?.[1] ?? `sample-${line}.js`;
  fs.writeFileSync(path.join(directory, file), code);
  return execute(directory, process.execPath, [file]);
}

function runCommands(directory, commands) {
  const runnable = commands.split(/(?<!\\)\n/).filter((command) => {
    const [pattern, exists] = NOT_RUN.find(([candidate]) => candidate.test(command)) ?? [];
    if (pattern && !exists(pattern.exec(command)[1])) throw new Error(`${command} names what does not exist`);
    return !pattern;
  });
  // A reader's terminal keeps its aliases from one block to the next.
  const aliases = `'${path.join(directory, '.aliases')}'`;
  const script = [`touch ${aliases}; . ${aliases}`, ...runnable, `alias -p > ${aliases}`];
  return execute(directory, 'bash', ['-O', 'expand_aliases', '-e', '-o', 'pipefail', '-c', script.join('\n')]);
}

function runBlock(directory, { language, code, line }) {
  if (language === 'js') return runModule(directory, code, line);
  if (language === 'ts') return runModule(directory, withoutTypes(code), line);
  if (language === 'sh') return runCommands(directory, code);
  if (language !== 'console' && !NOT_CODE.includes(language)) throw new Error(`no rule for the language ${language}`);
  // A transcript's commands follow a prompt.
  const commands = code.match(/(?<=^\$ )(?:.*\\\n)*.*/gm);
  if (commands) return runCommands(directory, commands.join('\n'));
  if (language === '' && /^(?:import |shale |npx )/m.test(code)) throw new Error('this code names no language');
}

export async function runSamples({ name, blocks }, directory) {
  install(directory);
  for (const block of blocks) {
    try {
      await runBlock(directory, block);
    } catch (error) {
      throw new Error(`The sample at ${name}:${block.line} failed: ${error.message}`);
    }
  }
}
