// A lock made of listening sockets. The kernel answers for a listener, so a holder whose event loop is blocked still
// counts as alive, and a socket is found through the directory, so namespaces make no difference.
//
// 1. A contender listens under a name that is never used again, and only then publishes it. So a published socket
//    that refuses a connection is dead for good, and anyone may remove it.
// 2. It looks for rivals only after publishing. So of any two contenders, at least one sees the other.
// 3. It holds the lock if it saw no live rival. Otherwise it withdraws.

import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DirectoryLock } from './file-system.js';
import { hasCode } from './io-error.js';

/** RocksDB leaves such names alone. */
const SOCKET_NAME = /^LOCK\.[\da-f]{16}(\.new)?$/;
const UNPUBLISHED = '.new';
/** Any user may probe a socket. The holder marks its own, which only spares others from trying again. */
const CONTENDING_MODE = 0o666;
const HOLDER_MARK = 0o100;
/** Node cuts a longer address short without a word. */
const MAX_ADDRESS_BYTES = 103;
const MAX_ATTEMPTS = 12;

type Rival = 'none' | 'contender' | 'holder';

/** Undefined if someone else has the lock. */
export async function lockWithSocket(directory: string): Promise<DirectoryLock | undefined> {
  const descriptor = fs.openSync(directory, 'r');
  try {
    const fits = Buffer.byteLength(path.join(directory, newName() + UNPUBLISHED)) <= MAX_ADDRESS_BYTES;
    return await contend(directory, fits ? directory : `/proc/self/fd/${descriptor}`);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** Windows lets only one server have a pipe's name. Undefined if someone else has it. */
export async function lockWithPipe(directory: string): Promise<DirectoryLock | undefined> {
  const { dev, ino } = fs.statSync(directory, { bigint: true });
  try {
    const server = await listen(`\\\\.\\pipe\\shaledb-${dev}-${ino}`);
    return { release: () => stop(server) };
  } catch (error) {
    if (hasCode(error, 'EADDRINUSE')) return undefined;
    throw error;
  }
}

function newName(): string {
  return `LOCK.${randomBytes(8).toString('hex')}`;
}

/** `shortPath` leads to the directory too, and is short enough for a socket's address. */
async function contend(directory: string, shortPath: string): Promise<DirectoryLock | undefined> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const name = newName();
    const socket = path.join(directory, name);
    const server = await listen(path.join(shortPath, name + UNPUBLISHED));
    const release = (): Promise<void> => {
      removeIfAllowed(socket);
      return stop(server);
    };
    let rival: Rival;
    try {
      rival = publish(socket) ? await findRival(shortPath, name) : 'contender';
      if (rival === 'none') {
        fs.chmodSync(socket, CONTENDING_MODE | HOLDER_MARK);
        return { release };
      }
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

/** False if a rival took the socket for a dead one in the instant before it listened. */
function publish(socket: string): boolean {
  try {
    fs.chmodSync(socket + UNPUBLISHED, CONTENDING_MODE);
    fs.renameSync(socket + UNPUBLISHED, socket);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return false;
    throw error;
  }
}

async function findRival(directory: string, ownName: string): Promise<Rival> {
  let rival: Rival = 'none';
  for (const name of fs.readdirSync(directory)) {
    if (name === ownName || !SOCKET_NAME.test(name)) continue;
    const socket = path.join(directory, name);
    const status = fs.lstatSync(socket, { throwIfNoEntry: false });
    // A link is never followed: it could lead to any socket on the machine.
    if (!status?.isSocket()) continue;
    if (!(await mayBeAlive(socket))) removeIfAllowed(socket);
    else if (name.endsWith(UNPUBLISHED)) continue;
    else if (status.mode & HOLDER_MARK) return 'holder';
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
    // Its queue is full, it is closing, or it is not ours to ask.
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
  // Failing to accept a probe, for want of descriptors, takes nothing from the lock.
  return server.on('error', () => {}).unref();
}

function stop(server: net.Server): Promise<void> {
  return new Promise((resolve) => server.close(() => resolve()));
}

function removeIfAllowed(socket: string): void {
  try {
    fs.unlinkSync(socket);
  } catch {
    // A dead socket that stays behind locks nothing.
  }
}
