// node examples/many-level.js DIR
// One process has the database, and serves it on loopback. Two others use it as if it were their own.
// many-level has no authentication: whoever can reach the port can read and write.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { pipeline } from 'node:stream';
import { callbackify } from 'node:util';
import { ManyLevelGuest, ManyLevelHost } from 'many-level';
import { ShaleLevel } from 'shaledb/level';

const HOST = '127.0.0.1';

/** many-level 2 calls its database with callbacks, which Level has since replaced by promises. */
function withCallbacks(db) {
  const wrap = (target, names) =>
    Object.fromEntries(names.map((name) => [name, callbackify((...args) => target[name](...args))]));
  const iterate = (kind) => (options) => {
    const iterator = db[kind](options);
    return { ...wrap(iterator, ['nextv', 'close']), seek: (...args) => iterator.seek(...args) };
  };
  return {
    ...wrap(db, ['open', 'getMany', 'put', 'del', 'batch', 'clear']),
    // In the Level of its day, a missing key was an error.
    get: callbackify(async (key, options) => {
      const value = await db.get(key, options);
      if (value === undefined) throw Object.assign(new Error('Not found'), { code: 'LEVEL_NOT_FOUND' });
      return value;
    }),
    supports: db.supports,
    iterator: iterate('iterator'),
    keys: iterate('keys'),
    values: iterate('values'),
  };
}

async function serve(directory) {
  const db = new ShaleLevel(directory);
  await db.open();
  const host = new ManyLevelHost(withCallbacks(db));
  const server = net.createServer({ noDelay: true }, (socket) => {
    pipeline(socket, host.createRpcStream(), socket, () => socket.destroy());
  });
  await once(server.listen(0, HOST), 'listening');

  const guests = ['ada', 'alan'].map((name) => fork(import.meta.filename, ['--guest', name, server.address().port]));
  const statuses = await Promise.all(guests.map((guest) => once(guest, 'exit')));
  if (statuses.some(([status]) => status !== 0)) process.exitCode = 1;
  console.log(`host: ${await db.keys().all()}`);

  server.close();
  await db.close();
}

async function visit(name, port) {
  const db = new ManyLevelGuest({ valueEncoding: 'json' });
  const socket = net.connect({ host: HOST, port, noDelay: true });
  pipeline(socket, db.createRpcStream(), socket, () => socket.destroy());

  await db.batch([1, 2, 3].map((visit) => ({ type: 'put', key: `${name}/${visit}`, value: { visit } })));
  await db.del(`${name}/2`);
  const own = await db.values({ gt: `${name}/`, lt: `${name}0` }).all();
  const deleted = await db.get(`${name}/2`).catch((error) => error.code);
  console.log(`${name}: ${JSON.stringify(own)}, ${deleted}`);

  await db.close();
}

const [directory, name, port] = process.argv.slice(2);
if (directory === '--guest') await visit(name, Number(port));
else if (directory) await serve(directory);
else throw new Error('Usage: node examples/many-level.js DIR');
