// npm run bench [-- SUITE…] [--keys N] [--rounds N] [--chart FILE.svg] [--keep DIRECTORY]
// npm run bench -- growth [WORD…]
import os from 'node:os';
import { parseArgs } from 'node:util';

const SUITES = [
  'parts',
  'workloads',
  'native',
  'ycsb',
  'level',
  'patterns',
  'blocking-load',
  'scale',
  'large',
  'command-line',
  'containers',
  'ofs',
  'snapshots',
  'metrics',
  'namespace',
  'growth',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    keys: { type: 'string', default: '1000000' },
    rounds: { type: 'string', default: '1' },
    chart: { type: 'string' },
    keep: { type: 'string' },
  },
});
// The words after `growth` choose among its cases.
const words = positionals.includes('growth') ? positionals.splice(positionals.indexOf('growth') + 1) : [];
const options = {
  keys: Number(values.keys),
  rounds: Number(values.rounds),
  chart: values.chart,
  keep: values.keep,
  words,
};
const unknown = positionals.find((name) => !SUITES.includes(name));
if (unknown) throw new Error(`There is no suite ${JSON.stringify(unknown)}. The suites are ${SUITES.join(', ')}.`);
if (!(options.keys >= 100_000 && options.keys % 1000 === 0))
  throw new Error('--keys must be a multiple of 1000, from 100000 up.');
if (!(Number.isInteger(options.rounds) && options.rounds > 0))
  throw new Error('--rounds must be a whole number from 1 up.');

console.log(`${os.availableParallelism()} × ${os.cpus()[0]?.model}, Node ${process.versions.node}, ${os.type()}`);
for (const name of positionals.length > 0 ? positionals : SUITES) await (await import(`./${name}.js`)).run(options);
