// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Hadoop's references look like templates.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import {
  datanodeDatabase,
  datanodeV2Database,
  loadSettings,
  omDatabase,
  openOptionsFor,
  scmDatabase,
} from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';

const MiB = 2 ** 20;
const BUFFER = 'ozone.metastore.rocksdb.cf.write.buffer.size';
const INTERVAL = 'ozone.om.compaction.service.run.interval';
const ROCKSDB = 'hadoop.hdds.db.rocksdb';

const property = (name, value, more = '') => `<property><name>${name}</name><value>${value}</value>${more}</property>`;
const site = (...properties) => `<configuration>\n${properties.join('\n')}\n</configuration>\n`;
const given = (overrides, environment = {}) => loadSettings({ overrides, environment });

function fromFile(content, sources) {
  const file = path.join(temporaryDirectory(), 'ozone-site.xml');
  fs.writeFileSync(file, content);
  return loadSettings({ file, environment: {}, ...sources });
}

test('reads the file however it was saved', async () => {
  const body = site(
    '<!-- <property> -->',
    property(` ${BUFFER}\n`, '\n\t1.5 Kb '),
    property('note', '<![CDATA[é]]>&amp;'),
  );
  const declared = (encoding) =>
    `<?xml version="1.0" encoding="${encoding}"?>\n<?xml-stylesheet href="c.xsl"?>\n${body}`;
  const forms = [
    `\ufeff${declared('UTF-8')}`,
    `\n\n${declared('UTF-16')}`.replaceAll('\n', '\r\n'),
    Buffer.from(`\ufeff${declared('UTF-8')}`, 'utf16le'),
    Buffer.from(`\ufeff${body}`, 'utf16le').swap16(),
    Buffer.from(body, 'utf16le'),
    Buffer.from(declared('ISO-8859-1'), 'latin1'),
  ];
  for (const form of forms) {
    const settings = await fromFile(form);
    expect([settings.get(BUFFER), settings.text('note')]).toEqual([1536, 'é&']);
  }
});

test('refuses entities, other files and what is no configuration, quoting no value', async () => {
  const outside = path.join(temporaryDirectory(), 'outside');
  fs.writeFileSync(outside, 'hunter2');
  const withEntities = (entities) => `<!DOCTYPE configuration [${entities}]>${site(property('a', '&e;'))}`;
  const cases = [
    [withEntities(`<!ENTITY e SYSTEM "${outside}">`), /entity isn't defined/],
    [withEntities('<!ENTITY d "x"><!ENTITY e "&d;&d;&d;">'), /entity isn't defined/],
    [site('<xi:include href="outside"/>'), /never included/],
    [site(property('password', 'hunter2<')), /not well-formed XML.*line 2/],
    [site('<propety/>'), /<propety> where/],
    [site('<property><value>hunter2</value></property>'), /no <name>/],
    ['<html/>', /not <configuration>/],
    ['', /not well-formed/],
    ['<a>'.repeat(100_000), /nested too deeply/],
    [Buffer.from(site(property('a', 'é')), 'latin1'), /not UTF-8 at line 2/],
    [Buffer.alloc(16 * MiB + 1), /larger than/],
  ];
  for (const [content, message] of cases) {
    const error = await fromFile(content).catch((error) => error);
    expect(error).toMatchObject({ name: 'ShaleError', message: expect.stringMatching(message) });
    expect(error.message).not.toContain('hunter2');
  }
  await expect(loadSettings({ file: `${outside}.xml` })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('overrides outrank the environment, and that the file', async () => {
  const file = site(
    ...['a', 'b', 'c'].flatMap((key) => [property(key, 'first'), property(key, 'file')]),
    property('d', 'final', '<final>true</final>'),
    property('d', 'later'),
    property(BUFFER, ''),
  );
  const environment = {
    'OZONE-SITE.XML_b': ' "variable" ',
    'OZONE-SITE.XML_c': 'variable',
    'CORE-SITE.XML_a': 'other',
  };
  const settings = await fromFile(file, { environment, overrides: { c: 'override' } });
  expect(['a', 'b', 'c', 'd', BUFFER].map((key) => settings.text(key))).toEqual([
    'file',
    'variable',
    'override',
    'final',
    '128MB',
  ]);
});

test('expands references within bounds, and a secret stays one', async () => {
  const settings = await given(
    { a: '${b}/${env.HOME}/${env.NONE:-x}/${none}', b: `\${${BUFFER}}`, c: '${my.password}', 'my.password': 'p' },
    { HOME: 'h' },
  );
  expect(settings.text('a')).toBe('128MB/h/x/${none}');
  expect([settings.isSecret('a'), settings.isSecret('c')]).toEqual([false, true]);
  await expect(given({ [BUFFER]: '${a}', a: `\${${BUFFER}}` })).rejects.toThrow(/refers to itself/);
  await expect(given({ [BUFFER]: '${secret}', secret: 'hunter2' })).rejects.toThrow(/not a secret$/);
  const chain = Array.from({ length: 15 }, (_, at) => [`k${at}`, `\${k${at + 1}}`.repeat(10)]);
  await expect(given({ ...Object.fromEntries(chain), [BUFFER]: '${k0}' })).rejects.toThrow(/expands to more than/);
});

test('takes units in any case, and a bad value names its key', async () => {
  const good = [
    [BUFFER, '2G', 2 ** 31],
    [BUFFER, '1megabytes', MiB],
    [BUFFER, '300b', 300],
    [INTERVAL, '2H', 7_200_000],
    [INTERVAL, '15', 15],
    [`${ROCKSDB}.WAL_size_limit_MB`, '100', 100 * MiB],
    [`${ROCKSDB}.WAL_size_limit_MB`, '100MB', 100 * MiB],
  ];
  for (const [key, text, value] of good) expect((await given({ [key]: text })).get(key)).toBe(value);
  const bad = [
    [BUFFER, '128'],
    [BUFFER, '1KiB'],
    [BUFFER, '1,5GB'],
    [BUFFER, '-1MB'],
    [INTERVAL, '1.5h'],
    [INTERVAL, '0s'],
    ['hdds.db.profile', 'NVME'],
    [`${ROCKSDB}.writeoption.sync`, 'yes'],
    ['ozone.om.db.max.open.files', '0'],
  ];
  for (const [key, text] of bad)
    await expect(given({ [key]: text })).rejects.toThrow(`${key}, from an override, must be`);
});

test.for([
  [
    omDatabase,
    {},
    {
      blockSize: 16384,
      blockCacheSize: 256 * MiB,
      writeBufferSize: 128 * MiB,
      walTtlSeconds: 1200,
      compactionReadahead: 4 * MiB,
    },
  ],
  [
    scmDatabase,
    { 'hdds.db.profile': 'ssd', 'ozone.om.db.max.open.files': 5 },
    { compactionReadahead: 0, autoCompaction: true },
  ],
  [
    omDatabase,
    { 'hdds.db.profile': 'TEST', 'ozone.om.db.max.open.files': 5 },
    { autoCompaction: false, maxOpenFiles: 5 },
  ],
  [
    omDatabase,
    { [`${ROCKSDB}.writeoption.sync`]: true, [`${ROCKSDB}.max.log.file.size`]: 0 },
    { syncWrites: true, maxLogFileSize: 2 ** 30 },
  ],
  [
    datanodeDatabase,
    { 'hdds.db.profile': 'TEST' },
    { autoCompaction: true, walTtlSeconds: 0, blockCacheSize: 1024 * MiB, keepLogFiles: 64, maxOpenFiles: 1024 },
  ],
  [
    datanodeDatabase,
    { [`${ROCKSDB}.WAL_ttl_seconds`]: 5, [`${ROCKSDB}.keep.log.file.num`]: 2, 'hdds.datanode.dir': '/a, /b' },
    { walTtlSeconds: 5, keepLogFiles: 2, blockCacheSize: 512 * MiB },
  ],
  [
    datanodeDatabase,
    { [BUFFER]: '4GB', 'hdds.datanode.metadata.rocksdb.cache.size': '8GB' },
    { writeBufferSize: 1024 * MiB, blockCacheSize: 512 * MiB },
  ],
  [omDatabase, {}, { statistics: 'off' }],
  [omDatabase, { 'ozone.metastore.rocksdb.statistics': 'except_timers' }, { statistics: 'counters' }],
  [datanodeV2Database, { 'hdds.datanode.rocksdb.log.level': 'warn' }, { maxTotalWalSize: 2 * MiB, logLevel: 'warn' }],
])('settings become options: %#', async ([definition, overrides, options]) => {
  expect(openOptionsFor(definition, await given(overrides))).toMatchObject(options);
});
