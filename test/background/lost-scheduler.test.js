import { expect, test } from 'vitest';
import { openForTest, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';

test("the scheduler thread's death fails what waits for it, and loses no acknowledged write", async () => {
  const directory = temporaryDirectory();
  const { stdout, stderr, status } = runProgram(
    directory,
    `const started = new Promise((resolve) => process.once('worker', resolve));
    const options = { writeBufferSize: 64 << 10, maxWriteBuffers: 2 };
    const db = await shaledb.open(directory, options);
    await db.put('flushed', '1');
    await db.flush();
    const errors = [];
    db.on('error', ({ code }) => errors.push(code));
    const codeOf = (promise) => promise.then(() => 'done', ({ code }) => code);

    (await started).terminate();
    const large = Buffer.alloc(2 << 20);
    // The first is being flushed, the second fills the next memtable, and the third stalls.
    const waiting = ['first', 'second', 'third'].map((key) => db.put(key, large));
    const outcomes = await Promise.all([...waiting, db.flush(), db.waitForCompaction()].map(codeOf));
    const later = [await codeOf(db.put('refused', '1')), await codeOf(db.resume())];
    const keys = [...db.keys()].map(String);
    const { message } = db.stats().error;
    await db.close();

    const again = await shaledb.open(directory, options);
    await again.put('later', '1');
    await again.close();
    console.log(JSON.stringify({ outcomes, later, errors, keys, message }));`,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({
    outcomes: ['done', 'done', 'IO', 'IO', 'IO'],
    later: ['IO', 'IO'],
    errors: ['IO'],
    keys: ['first', 'flushed', 'second'],
    message: expect.stringContaining('the background thread stopped'),
  });
  expect([...textTable(await openForTest({}, directory)).keys()]).toEqual(['first', 'flushed', 'later', 'second']);
});

test('a database whose first work reaches a thread that has just died gets a new thread', () => {
  const { stdout, stderr } = runProgram(
    temporaryDirectory(),
    `const threads = [];
    process.on('worker', (thread) => threads.push(thread));
    const [first, second] = await Promise.all(['/first', '/second'].map((name) => shaledb.open(directory + name)));
    for (const db of [first, second]) await db.put('key', 'value');
    await first.flush();
    await first.close();
    threads[0].terminate();
    await second.flush();
    console.log(threads.length, second.liveFiles().length);
    await second.close();`,
  );
  expect({ stdout, stderr }).toEqual({ stdout: '2 1\n', stderr: '' });
});
