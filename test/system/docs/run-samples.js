// Runs a page's samples in order, in a directory where shaledb is installed. docs/internals/testing.md has the rules.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { transformSync } from 'rolldown/utils';
import { ROOT } from './pages.js';
import { checkOutput, RECORDER, recordStatedLines } from './stated-output.js';

const PACKAGE = JSON.parse(fs.readFileSync(path.join(ROOT, 'package.json'), 'utf8'));

/** Blocks that hold data or a picture. */
const NOT_CODE = ['', 'text', 'json', 'xml', 'yaml', 'diff', 'mermaid'];

/** Commands that need the network or are for a clone. They are not run, but what they name must exist. */
const NOT_RUN = [
  [/^npm (?:install|ci|pack)\b/, () => true],
  [/^npm (?:run )?([\w:-]+)/, (script) => script in PACKAGE.scripts],
  [/^(?:node )?((?:scripts|bench|\.ci)\/\S+)/, (file) => fs.existsSync(path.join(ROOT, file))],
];

/** RocksDB's own tools, which a machine may lack. */
const ROCKSDB_TOOL = /^(?:\$ )?(?:ldb|sst_dump) /m;

/** Parts the output of one command from that of the next. */
const SEPARATOR = '<end of command>';

function install(directory) {
  const modules = path.join(directory, 'node_modules');
  fs.mkdirSync(path.join(modules, '.bin'), { recursive: true });
  fs.symlinkSync(ROOT, path.join(modules, 'shaledb'));
  fs.symlinkSync(path.join(ROOT, 'examples'), path.join(directory, 'examples'));
  const launcher = `#!/bin/sh\nexec "${process.execPath}" "${path.join(ROOT, PACKAGE.bin.shale)}" "$@"\n`;
  fs.writeFileSync(path.join(modules, '.bin/shale'), launcher, { mode: 0o755 });
  fs.writeFileSync(path.join(directory, 'package.json'), '{ "type": "module" }');
  fs.writeFileSync(path.join(directory, '.recorder.js'), RECORDER);
}

/** Resolves to the program's standard output. */
function execute(directory, program, args, variables) {
  const PATH = [path.join(directory, 'node_modules/.bin'), path.dirname(process.execPath), process.env.PATH];
  const env = { ...process.env, ...variables, PATH: PATH.join(path.delimiter), npm_config_offline: 'true' };
  delete env.FORCE_COLOR;
  return new Promise((resolve, reject) => {
    const options = { cwd: directory, env, timeout: 100_000, maxBuffer: 2 ** 28 };
    const finish = (error, stdout) => (error ? reject(new Error(`${error.message}${stdout}`)) : resolve(stdout));
    execFile(program, args, options, finish).stdin.end();
  });
}

function withoutTypes(code) {
  const result = transformSync('sample.ts', code);
  if (result.errors.length > 0) throw new Error(result.errors[0].message);
  return result.code;
}

async function runModule(directory, { language, code: source, line }) {
  const file = /^\/\/ ([\w-]+\.[cm]?js)\n/.exec(source)?.[1] ?? `sample-${line}.js`;
  const { code, check } = recordStatedLines(source);
  fs.writeFileSync(path.join(directory, file), language === 'ts' ? withoutTypes(code) : code);
  const SAMPLE_RECORD = path.join(directory, '.record.json');
  const output = await execute(directory, process.execPath, ['--import', './.recorder.js', file], { SAMPLE_RECORD });
  check(JSON.parse(fs.readFileSync(SAMPLE_RECORD, 'utf8')));
  // A later block may run or import the file, without the recorder.
  if (language === 'js') fs.writeFileSync(path.join(directory, file), source);
  return output;
}

function isRunnable(command) {
  const [pattern, exists] = NOT_RUN.find(([candidate]) => candidate.test(command)) ?? [];
  if (pattern && !exists(pattern.exec(command)[1])) throw new Error(`${command} names what does not exist`);
  return !pattern;
}

/** Resolves to what a terminal would show: standard output and standard error together. */
function runScript(directory, commands) {
  // A reader's terminal keeps its aliases from one block to the next.
  const aliases = `'${path.join(directory, '.aliases')}'`;
  const script = [`exec 2>&1; touch ${aliases}; . ${aliases}`, ...commands, `alias -p > ${aliases}`];
  return execute(directory, 'bash', ['-O', 'expand_aliases', '-e', '-o', 'pipefail', '-c', script.join('\n')]);
}

/** In a transcript each command follows a prompt, and the lines up to the next prompt are its stated output. */
async function runTranscript(directory, code) {
  const [beforePrompt, ...parts] = code.split(/^\$ /m);
  if (beforePrompt !== '') throw new Error('a transcript must begin with a command');
  const steps = parts.map((part) => /^(?<command>(?:.*\\\n)*.*)\n(?<stated>[\s\S]*)/.exec(part).groups);
  const unrunnable = steps.find(({ command }) => !isRunnable(command));
  if (unrunnable) throw new Error(`${unrunnable.command} is never run, so it belongs in an sh block`);
  const commands = steps.flatMap(({ command }) => [command, `echo '${SEPARATOR}'`]);
  const printed = (await runScript(directory, commands)).split(SEPARATOR);
  for (const [index, { command, stated }] of steps.entries()) checkOutput(command, stated, printed[index]);
}

/** Resolves to what the block printed, if an `output` block may follow it. */
async function runBlock(directory, block, previousOutput) {
  const { language, code, followsBlock } = block;
  if (language === 'js' || language === 'ts') return runModule(directory, block);
  if (language === 'sh') return runScript(directory, code.split(/(?<!\\)\n/).filter(isRunnable));
  if (language === 'console' || (language === '' && code.startsWith('$ '))) return runTranscript(directory, code);
  if (language === 'output') {
    if (previousOutput === undefined) throw new Error('this output follows no sample');
    return checkOutput('The sample before it', code, previousOutput);
  }
  if (!NOT_CODE.includes(language)) throw new Error(`no rule for the language ${language}`);
  if (language === '' && /^(?:import |shale |npx )/m.test(code)) throw new Error('this code names no language');
  if (/^\$ /m.test(code) || (followsBlock && previousOutput !== undefined))
    throw new Error('this looks like output, which is checked only in a console or an output block');
}

export const usesRocksDbTools = ({ language, code }) => language !== 'text' && ROCKSDB_TOOL.test(code);

export async function runSamples({ name, blocks }, directory) {
  install(directory);
  let output;
  for (const block of blocks) {
    try {
      output = await runBlock(directory, block, output);
    } catch (error) {
      throw new Error(`The sample at ${name}:${block.line} failed: ${error.message}`);
    }
  }
}
