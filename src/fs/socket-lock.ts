// A directory lock made of listening sockets, named `LOCK.<random id>`. The kernel accepts connections for a listener,
// so a holder whose event loop is blocked still counts as alive, and a dead one refuses them. The sockets are found
// through the directory, so the lock works between containers.
// 1. A contender listens under a name that is never used again, and only then looks for rivals. So of any two
//    contenders, at least one sees the other.
// 2. It removes the sockets that refuse a connection. Their writers are dead, or were just about to listen.
// 3. It holds the lock if it saw no live rival and its own socket is still there. Otherwise it withdraws, and tries
//    again after a random pause.
//
// Removing a socket that was about to listen is safe. The remover was itself listening until after the removal, so the
// socket's contender either sees the remover as a rival or finds its own socket gone.
//
// A socket is never renamed, because the runtime removes the name that it was bound to when its thread ends.

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { notSupported } from '../util/errors.js';
import { atExit } from './at-exit.js';
import { hasCode } from './io-error.js';
import { socketsIn } from './socket-watch.js';

/**
 * Any user may probe a socket. The winner adds HOLDER_BIT to its socket's mode, which only spares rivals from trying
 * again.
 */
const CONTENDING_MODE = 0o666;
const HOLDER_BIT = 0o100;
/** The longest path of a socket. Node silently truncates a longer one. */
const MAX_ADDRESS_BYTES = 103;
const MAX_ATTEMPTS = 12;
/**
 * Node 20 pads an abstract address to 108 bytes, and Bun takes at most 107. To exclude both, a runtime that can holds
 * the name at both lengths.
 */
const ABSTRACT_ADDRESS_BYTES = [107, 108];

type Rival = 'none' | 'contender' | 'holder';

export interface SocketLock {
  /** The socket's name within the directory. */
  readonly name: string;
  release(): Promise<void>;
}

/**
 * Takes the lock, or returns undefined if another writer has it. The path must lead to the directory until the release.
 */
export async function lockWithSocket(directory: string): Promise<SocketLock | undefined> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const name = `LOCK.${randomBytes(8).toString('hex')}`;
    const socket = path.join(directory, name);
    if (Buffer.byteLength(socket) > MAX_ADDRESS_BYTES) {
      throw notSupported(`cannot lock ${directory}: its path is too long for a socket, and there is no /proc`);
    }
    const cancelExitTask = atExit(() => removeIfAllowed(socket));
    let server: net.Server | undefined;
    const release = async (): Promise<void> => {
      cancelExitTask();
      removeIfAllowed(socket);
      if (server) await stop(server);
    };
    let rival: Rival;
    try {
      server = await listen(socket);
      rival = setMode(socket, CONTENDING_MODE) ? await findRival(directory, name) : 'contender';
      if (rival === 'none' && setMode(socket, CONTENDING_MODE | HOLDER_BIT)) return { name, release };
    } catch (error) {
      await release();
      throw error;
    }
    await release();
    if (rival === 'holder') break;
    await sleep(Math.random() * 20 * attempt);
  }
  return undefined;
}

/** Returns whether a writer holds the directory with a socket, or is contending for it. Dead sockets are removed. */
export async function hasLiveSocket(directory: string): Promise<boolean> {
  return (await findRival(directory)) !== 'none';
}

/**
 * Takes an abstract socket name. Such a name is in no directory, and Linux lets only one socket in a network namespace
 * have it. Returns a function that releases the name, or undefined if someone else has it. Where abstract sockets are
 * not allowed, the call succeeds but excludes nobody.
 */
export async function holdAbstractName(name: string): Promise<(() => Promise<void>) | undefined> {
  const servers: net.Server[] = [];
  const release = async (): Promise<void> => void (await Promise.all(servers.splice(0).map(stop)));
  for (const length of ABSTRACT_ADDRESS_BYTES) {
    try {
      servers.push(await listen(`\0shaledb ${name}`.padEnd(length)));
    } catch (error) {
      if (hasCode(error, 'EADDRINUSE')) return release().then(() => undefined);
    }
  }
  return release;
}

/**
 * Locks a directory on Windows, which lets only one server have a pipe's name. Returns a function that releases the
 * lock, or undefined if someone else has it.
 */
export async function lockWithPipe(directory: string): Promise<(() => Promise<void>) | undefined> {
  const { dev, ino } = fs.statSync(directory, { bigint: true });
  try {
    const server = await listen(`\\\\.\\pipe\\shaledb-${dev}-${ino}`);
    return () => stop(server);
  } catch (error) {
    if (hasCode(error, 'EADDRINUSE')) return undefined;
    throw error;
  }
}

/**
 * Sets a socket's mode. Returns false if the socket is gone, because a rival took it for dead just before it listened.
 */
function setMode(socket: string, mode: number): boolean {
  try {
    fs.chmodSync(socket, mode);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return false;
    throw error;
  }
}

async function findRival(directory: string, ownName?: string): Promise<Rival> {
  let rival: Rival = 'none';
  for (const name of socketsIn(directory)) {
    if (name === ownName) continue;
    const socket = path.join(directory, name);
    if (!(await mayBeAlive(socket))) removeIfAllowed(socket);
    else if ((fs.lstatSync(socket, { throwIfNoEntry: false })?.mode ?? 0) & HOLDER_BIT) return 'holder';
    else rival = 'contender';
  }
  return rival;
}

async function mayBeAlive(socket: string): Promise<boolean> {
  const connection = net.connect({ path: socket });
  try {
    await once(connection, 'connect');
    return true;
  } catch (error) {
    if (hasCode(error, 'ECONNREFUSED', 'ENOENT')) return false;
    // The listener's queue is full, it is closing, or we may not connect to it. None of those proves it dead.
    if (hasCode(error, 'EAGAIN', 'ECONNRESET', 'EACCES')) return true;
    throw error;
  } finally {
    connection.destroy();
  }
}

async function listen(address: string): Promise<net.Server> {
  const server = net.createServer((connection) => connection.destroy());
  // Without `exclusive`, the primary of a cluster would listen on a worker's behalf.
  await once(server.listen({ path: address, exclusive: true }), 'listening');
  // Failing to accept a probe, for want of descriptors, does not weaken the lock, so errors are ignored.
  return server.on('error', () => {}).unref();
}

function stop(server: net.Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}

function removeIfAllowed(socket: string): void {
  try {
    fs.unlinkSync(socket);
  } catch {
    // A dead socket that stays behind locks nothing, so a failure to remove it is harmless.
  }
}
