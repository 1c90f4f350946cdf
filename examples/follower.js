// node examples/follower.js DIR
// A follower in another process starts from a checkpoint, and is then fed the leader's updates. It is killed on the
// way, and goes on from its own sequence. Updates are plain data, so any channel that keeps their order will do.
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { on, once } from 'node:events';
import path from 'node:path';
import { open } from 'shaledb';

function summaryOf(db) {
  const hash = createHash('sha256');
  for (const [key, value] of db.entries()) hash.update(`${key}=${value}\n`);
  return `sequence ${db.stats().sequence}, digest ${hash.digest('hex').slice(0, 16)}`;
}

/** Starts a follower, and sends it all that it lacks, one update for each acknowledgement. */
async function feed(leader, directory) {
  const follower = fork(import.meta.filename, ['--follow', directory], { serialization: 'advanced' });
  const [sequence] = await once(follower, 'message');
  console.log(`the follower starts at sequence ${sequence}`);
  // With `follow: true` this would go on waiting for new writes.
  for await (const update of leader.updatesSince(sequence)) {
    follower.send(update);
    await once(follower, 'message');
  }
  return follower;
}

async function lead(directory) {
  // Flushed logs stay for an hour, so a follower can be away for that long.
  const leader = await open(path.join(directory, 'leader'), { walTtlSeconds: 3600, errorIfExists: true });
  const copy = path.join(directory, 'follower');
  const work = async (round) => {
    for (let row = 0; row < 100; row++) await leader.put(`row/${(row * round) % 70}`, `round ${round}`);
    await leader.flush();
  };

  await work(1);
  await leader.checkpoint(copy); // For another machine, copy this directory there.
  await work(2);
  const first = await feed(leader, copy);
  first.kill('SIGKILL');
  await once(first, 'exit');

  await work(3);
  await leader.deletePrefix('row/1');
  const second = await feed(leader, copy);
  console.log(`leader: ${summaryOf(leader)}`);
  second.send('stop');
  await leader.close();
}

async function follow(directory) {
  const db = await open(directory, { createIfMissing: false });
  const messages = on(process, 'message');
  process.send(db.stats().sequence);
  for await (const [update] of messages) {
    if (update === 'stop') break;
    await db.apply(update);
    process.send(db.stats().sequence);
  }
  console.log(`follower: ${summaryOf(db)}`);
  await db.close();
}

const [directory, followed] = process.argv.slice(2);
if (directory === '--follow') await follow(followed);
else if (directory) await lead(directory);
else throw new Error('Usage: node examples/follower.js DIR');
