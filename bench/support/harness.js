import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { Bench } from 'tinybench';

export const MiB = 2 ** 20;

/** Runs a task a fixed number of times, and returns tinybench's statistics of its milliseconds. */
export async function latencyOf(iterations, task) {
  const bench = new Bench({ iterations, time: 0, warmup: false, throws: true });
  let step = 0;
  const [{ result }] = await bench.add('task', () => task(step++), { async: true }).run();
  return result.latency;
}

/** Operations a second, of a task that does `operations` of them in one go. */
export async function rateOf(operations, task) {
  return (1000 * operations) / (await latencyOf(1, task)).mean;
}

export async function inTemporaryDirectory(work) {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-bench-'));
  try {
    return await work(directory);
  } finally {
    fs.rmSync(directory, { recursive: true, force: true });
  }
}

export function sizeOnDisk(directory) {
  const sizeOf = (name) => 512 * (fs.statSync(path.join(directory, name), { throwIfNoEntry: false })?.blocks ?? 0);
  return fs.readdirSync(directory).reduce((sum, name) => sum + sizeOf(name), 0);
}

export const peakMemory = () => (process.resourceUsage().maxRSS * 1024) / MiB;

/** Calls a module's `measure` in a new process, so that no run inherits another's heap or compiled code. */
export function measureApart(moduleUrl, ...args) {
  return measureApartWith([], moduleUrl, ...args);
}

/** Works like `measureApart`, and gives Node the flags `nodeFlags`. */
export function measureApartWith(nodeFlags, moduleUrl, ...args) {
  const child = fileURLToPath(new URL('child.js', import.meta.url));
  const command = [...nodeFlags, child, moduleUrl, JSON.stringify(args)];
  return JSON.parse(execFileSync(process.execPath, command, { stdio: ['ignore', 'pipe', 'inherit'] }));
}

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export const shown = (cell) =>
  typeof cell === 'number' ? Number(cell.toPrecision(3)).toLocaleString('en-US') : (cell ?? '');

/** Prints rows as a Markdown table. The first row's keys are the columns. */
export function printTable(title, rows) {
  const columns = Object.keys(rows[0]);
  const lines = [columns, columns.map(() => '---'), ...rows.map((row) => columns.map((column) => shown(row[column])))];
  console.log(`\n${title}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`);
}
