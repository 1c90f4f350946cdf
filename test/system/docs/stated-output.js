// Compares what a sample says that it prints with what it printed. docs/internals/testing.md has the convention.

const VARIES = '…';

const linesOf = (text) =>
  text
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter(Boolean);

function patternOf(line) {
  if (line === VARIES) return '(?:.*\n)*';
  const literals = line.split(VARIES).map((part) => part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return `${literals.join('.*')}\n`;
}

/** Throws unless the two are the same, apart from the amount of white space and the parts marked as varying. */
export function checkOutput(source, stated, printed) {
  const pattern = new RegExp(`^${linesOf(stated).map(patternOf).join('')}$`);
  const actual = linesOf(printed).map((line) => `${line}\n`);
  if (!pattern.test(actual.join('')))
    throw new Error(`${source} is said to print\n${stated.trimEnd()}\nbut it printed\n${printed.trimEnd()}`);
}

/** A line of code with a trailing comment. The strings are spelt out so that a `//` inside one is not taken for it. */
const COMMENTED = /^(\s*\S(?:'[^']*'|"[^"]*"|`[^`]*`|[^'"`])*?) \/\/ (.*)$/;
const REMARK = /^[A-Z`].*\.$/;

/** Runs before a module, and saves what each of its lines with a stated output printed. */
export const RECORDER = `import fs from 'node:fs';
import { format } from 'node:util';
const printed = {};
globalThis.logOfLine = (line) => (...values) => {
  (printed[line] ??= []).push(format(...values).replaceAll('\\n', ' '));
  console.log(...values);
};
process.on('exit', () => fs.writeFileSync(process.env.SAMPLE_RECORD, JSON.stringify(printed)));`;

/** Returns the code with each `console.log` that has a stated output sent through the recorder, and a check of its record. */
export function recordStatedLines(source) {
  const statements = [];
  const lines = source.split('\n').map((text, line) => {
    const [, code, comment] = (!/^\s*\/\//.test(text) && COMMENTED.exec(text)) || [];
    if (code === undefined) return text;
    if (!code.includes('console.log(')) {
      if (REMARK.test(comment)) return text;
      throw new Error(`the comment "${comment}" is not a sentence, and its line prints nothing to compare it with`);
    }
    statements.push({ line, code: code.trim(), comment });
    return code.replace('console.log(', `logOfLine(${line})(`);
  });
  const check = (record) => {
    for (const { line, code, comment } of statements) checkOutput(code, comment, (record[line] ?? []).join(', then '));
  };
  return { code: lines.join('\n'), check };
}
