import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { openOzone } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { PARTS, skipSyncs, watchSyncs } from '../../support/ozone/power.js';
import { blockFiles, temporaryOzone } from '../../support/ozone/stack.js';

const BLOCK = 100;
const TINY = { 'ozone.scm.block.size': BLOCK, 'ozone.scm.container.size': 2 * BLOCK };
const ALL_CHOICES = Array.from({ length: 2 ** PARTS.length }, (_, bits) => PARTS.filter((_, at) => (bits >> at) & 1));
/** om.db is ahead of all the rest, or behind it. */
const WORST_CHOICES = [PARTS.slice(1), PARTS.slice(0, 1)];
const choicesAt = (moment) => (process.env.SHALEDB_EVERY_LOSS ? ALL_CHOICES : [WORST_CHOICES[moment % 2]]);

const inBucket = (name) => `/vol/bucket/${name}`;

/** Each moment has, for each file, the contents that it may have: undefined stands for none. */
async function momentsOfWork({ fs, ozone, directory }) {
  const allowed = { a: [undefined], 'dir/b': [undefined], dropped: [undefined] };
  const moments = [];
  const stop = await watchSyncs(directory, (write) => moments.push({ write, allowed: structuredClone(allowed) }));
  const put = async (name, contents) => {
    allowed[name].push(contents);
    await fs.write(inBucket(name), contents);
    allowed[name] = [contents];
  };
  try {
    await Promise.all([put('a', 'a'.repeat(BLOCK + 1)), put('dir/b', 'b'.repeat(BLOCK))]);
    await put('a', 'again');
    const stream = await fs.create(inBucket('dropped'));
    await new Promise((resolve) => stream.write('d'.repeat(BLOCK + 1), resolve));
    await new Promise((resolve) => stream.destroy().once('close', resolve));
    allowed['dir/b'].push(undefined);
    await fs.delete(inBucket('dir'), { recursive: true });
    await fs.summary('/');
    await ozone.namespace.runServices();
  } finally {
    stop();
  }
  return moments;
}

test(
  'a loss of power at any sync keeps every finished file, shows no other, and leaks no block',
  async () => {
    const stack = await temporaryOzone(TINY);
    const moments = await momentsOfWork(stack);
    expect(moments.length).toBeGreaterThan(30);
    onTestFinished(skipSyncs());
    for (const [at, { write, allowed }] of moments.entries()) {
      for (const lost of choicesAt(at)) {
        const [directory, where] = [temporaryDirectory(), `at sync ${at}, without ${lost}`];
        write(lost, directory);
        const ozone = await openOzone(directory, { settings: stack.settings });
        try {
          // An id that was given twice would spoil an older file.
          await ozone.fs.write(inBucket('later'), 'x');
          let [blocks, bytes] = [1, 1];
          for (const [name, choices] of Object.entries(allowed)) {
            const contents = (await ozone.fs.find(inBucket(name))) && (await text(ozone.fs.read(inBucket(name))));
            expect(choices, `${name} ${where}`).toContain(contents);
            blocks += Math.ceil((contents?.length ?? 0) / BLOCK);
            bytes += contents?.length ?? 0;
          }
          expect(blockFiles(directory), where).toHaveLength(blocks);
          if (at >= moments.length - 8) expect(await ozone.fs.summary('/'), where).toMatchObject({ bytes });
        } finally {
          await ozone.close();
        }
      }
    }
  },
  process.env.SHALEDB_EVERY_LOSS ? 0 : 120_000,
);
