// node examples/worker-readers.js DIR
// One thread moves money between accounts, while readers in worker threads audit them. A read-only handle takes no
// lock, and sees whole batches only, so every audit finds the same total.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { codecs, open } from 'shaledb';

const [READERS, ACCOUNTS, ROUNDS, TRANSFERS] = [2, 100, 3, 1000];

const accountsOf = (db) => db.table('accounts', { key: codecs.uint32, value: codecs.int32 });

async function write(directory) {
  const db = await open(directory, { columnFamilies: { accounts: {} } });
  const accounts = accountsOf(db);
  for (let account = 0; account < ACCOUNTS; account++) accounts.putSync(account, 1000);
  const readers = Array.from({ length: READERS }, () => new Worker(import.meta.filename, { workerData: directory }));

  for (let round = 1; round <= ROUNDS; round++) {
    const acknowledged = db.stats().sequence;
    const audits = readers.map((reader) => {
      reader.postMessage('audit');
      return once(reader, 'message');
    });
    for (let transfer = 0; transfer < TRANSFERS; transfer++) {
      const [from, to] = [transfer % ACCOUNTS, (transfer * 7 + 1) % ACCOUNTS];
      await accounts
        .batch()
        .put(from, accounts.get(from) - round)
        .put(to, accounts.get(to) + round)
        .commit();
    }
    await db.flush(); // Readers are not disturbed by flushes or compactions.
    for (const [{ total, sequence }] of await Promise.all(audits))
      console.log(`round ${round}: total ${total}, ${sequence >= acknowledged ? 'up to date' : 'behind'}`);
  }

  for (const reader of readers) reader.postMessage('close');
  await db.close();
}

async function read(directory) {
  const db = await open(directory, { readOnly: true });
  parentPort.on('message', async (request) => {
    if (request === 'close') return db.close().then(() => parentPort.close());
    await db.catchUp();
    let total = 0;
    for (const balance of accountsOf(db).values()) total += balance;
    parentPort.postMessage({ total, sequence: db.stats().sequence });
  });
}

if (!isMainThread) await read(workerData);
else if (process.argv[2]) await write(process.argv[2]);
else throw new Error('Usage: node examples/worker-readers.js DIR');
