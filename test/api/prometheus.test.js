import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { COUNTERS, HISTOGRAMS } from '#dist/engine/metrics.js';
import { prometheusText } from '#dist/index.js';
import { openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const AWKWARD = 'a "b" \\n\n# c{} é';
const hasPromtool = !spawnSync('promtool', ['--version']).error;
const readDocument = (name) => fs.readFileSync(new URL(`../../docs/reference/${name}`, import.meta.url), 'utf8');
const { panels, templating } = JSON.parse(readDocument('grafana-dashboard.json'));
const queries = panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));

async function exposition() {
  const timed = await openForTest({ statistics: 'timers', columnFamilies: { [AWKWARD]: {} } });
  await timed.put('key', 'value', { sync: true });
  timed.get('key');
  const others = { plain: await openForTest(), off: await openForTest({ statistics: 'off' }) };
  return { timed, text: prometheusText({ [AWKWARD]: timed, ...others }) };
}

function promtool(words, input) {
  const { status, stdout, stderr } = spawnSync('promtool', words, { input, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

test('several databases share one exposition, with labels escaped and times in seconds', async () => {
  const { timed, text } = await exposition();
  const db = String.raw`db="a \"b\" \\n\n# c{} é"`;
  expect(text).toContain(`# TYPE rocksdb_bytes_read_total counter
rocksdb_bytes_read_total{${db}} 5
rocksdb_bytes_read_total{db="plain"} 0
# HELP`);
  const { sum } = timed.metrics().histograms['rocksdb.db.get.micros'];
  expect(text).toContain(`rocksdb_db_get_seconds_bucket{${db},le="268.435456"} 1
rocksdb_db_get_seconds_bucket{${db},le="+Inf"} 1
rocksdb_db_get_seconds_sum{${db}} ${sum / 1e6}
rocksdb_db_get_seconds_count{${db}} 1
# HELP`);
  expect(text).toContain('shaledb_level_files{db="off",family="default",level="6"} 0\n');
});

test('a database without a name is labelled by its path, and no label is given twice', async () => {
  const db = await openForTest();
  for (const given of [db, [db]])
    expect(prometheusText(given)).toContain(`shaledb_sequence{db=${JSON.stringify(db.path)}} 0\n`);
  expect(prometheusText([])).toBe('');
  expect(() => prometheusText([db, db])).toThrow('two databases would have the label');
  for (const bad of [undefined, new Map(), { name: 'path' }])
    expect(() => prometheusText(bad)).toThrow('takes databases');
});

test.skipIf(!hasPromtool)('promtool accepts the exposition, and not one that is spoilt', async () => {
  const { text } = await exposition();
  expect(promtool(['check', 'metrics'], text)).toEqual({ status: 0, output: '' });
  expect(promtool(['check', 'metrics'], text.replace('\\"', '"')).status).not.toBe(0);
});

test("each of the dashboard's queries names only metrics that are exported", async () => {
  const exported = (await exposition()).text.match(/^\w+(?=\{)/gm);
  const named = (query) => query.match(/\w+(?=\{)|(?<=label_values\()\w+/g) ?? [];
  for (const query of [...queries, templating.list.find(({ type }) => type === 'query').query]) {
    expect(named(query), query).not.toEqual([]);
    expect(named(query), query).toEqual(query.match(/\b(rocksdb|shaledb)_\w+/g));
    expect(exported, query).toEqual(expect.arrayContaining(named(query)));
  }
});

test.skipIf(!hasPromtool)("promtool parses the dashboard's queries", () => {
  const file = path.join(temporaryDirectory(), 'rules.yml');
  const rules = queries.map((query, at) => ({
    record: `query${at}`,
    expr: query.replaceAll('$__rate_interval', '1m'),
  }));
  fs.writeFileSync(file, JSON.stringify({ groups: [{ name: 'dashboard', rules }] }));
  expect(promtool(['check', 'rules', file])).toEqual({
    status: 0,
    output: expect.stringContaining(`${queries.length} rules found`),
  });
});

test('the manual lists every counter and histogram', () => {
  const listed = readDocument('metrics.md').match(/(?<=^\| `)(rocksdb|shaledb)\.[\w.]+/gm);
  expect(listed).toEqual(Object.keys({ ...COUNTERS, ...HISTOGRAMS }));
});
