// An in-memory FileSystem that can fail, fill up and lose power. The same seed and calls give the same run.

import path from 'node:path';
import { ShaleError } from '#dist/util/errors.js';
import { Random } from './random.js';
import { DirectoryNode, FileNode, Tree } from './simulated-tree.js';
import { SYSTEMS } from './systems.js';

/** No number is given twice. */
const inodes = new WeakMap();
let lastInode = 0;

function failure(code, name, target) {
  const cause = Object.assign(new Error(code), { code });
  return new ShaleError('IO', `cannot ${name} ${target}: ${code}`, { cause });
}

export class SimulatedDisk {
  /**
   * Called as `hook(name, path, count)` before every operation but `close`: the method's name, and how many operations
   * came before. It returns nothing, or one of:
   * - a system code such as 'EIO', to fail it. A failed write may be partial; a failed sync keeps or loses the bytes.
   * - 'short', to have a read or write do only a part.
   * - 'crash', to halt the disk: this and every later operation fails and changes nothing.
   */
  hook;
  /** In bytes. A removed file takes up room for as long as it is open. */
  capacity;
  /** `{ name, path }` for each operation, with `fault` where the hook gave one. */
  trace = [];
  halted = false;
  /** Whether a file was written to after one of its writes or syncs had failed. */
  appendedAfterFailure = false;
  /** One of SYSTEMS. */
  system;

  #tree = new Tree();
  #random;
  #schedule;
  #now;
  #handles = new Set();
  #locked = new Set();
  /** The real paths of open files that have been removed, where the system keeps their names. */
  #doomed = new Set();

  /** `schedule(task)` must run the task later: `syncAsync` and `readAsync` take place, hook and all, when it does. */
  constructor({
    seed = 0,
    schedule = setImmediate,
    capacity = Infinity,
    now = () => 0,
    hook,
    system = SYSTEMS.linux,
  } = {}) {
    this.system = system;
    this.#random = new Random(seed);
    this.#schedule = schedule;
    this.#now = now;
    this.capacity = capacity;
    this.hook = hook;
  }

  get keepsRemovedNames() {
    return this.system.guardsOpenFiles;
  }

  /** A new disk, as after a loss of power now. This one is not disturbed, so a hook may call it. */
  crash(random, options) {
    const tree = this.#tree.afterPowerLoss(random, !this.system.syncsDirectories);
    return this.#successor(tree, random.below(2 ** 32), options);
  }

  /** A new disk, as after the death of the process: everything is there, but what was unsynced still is. */
  kill(options) {
    const disk = this.#successor(this.#tree.copy(), this.trace.length, options);
    for (const target of this.#doomed) disk.#tree.change(disk.#place('remove', target));
    return disk;
  }

  #successor(tree, seed, options) {
    const disk = new SimulatedDisk({
      seed,
      schedule: this.#schedule,
      capacity: this.capacity,
      now: this.#now,
      system: this.system,
      ...options,
    });
    disk.#tree = tree;
    return disk;
  }

  get usedBytes() {
    const files = new Set([...this.#tree.files(), ...Array.from(this.#handles, (handle) => handle.node)]);
    return [...files].reduce((sum, file) => sum + file.length, 0);
  }

  /** The paths of the files that have not been closed. */
  get openFiles() {
    return Array.from(this.#handles, (handle) => handle.path);
  }

  /** A copy of a file's content, unseen by the hook and the trace. */
  readFile(target) {
    return Buffer.from(this.#file('readFile', target).content);
  }

  /** Durably puts a new file under the name, unseen by the hook and the trace: the way to damage one. */
  writeFile(target, content) {
    const { directory, name } = this.#place('writeFile', target);
    this.#tree.change({ directory, name, node: new FileNode(Buffer.from(content)) });
    if (this.system.syncsDirectories) this.#tree.syncDirectory(directory);
    else this.#tree.syncJournal();
  }

  openForReading(target) {
    this.#begin('openForReading', target);
    const handle = this.#open(target, this.#file('open', target));
    return {
      path: target,
      size: () => {
        this.#begin('size', target);
        return this.#nodeOf(handle).length;
      },
      read: (...range) => this.#read('read', target, this.#nodeOf(handle), ...range),
      readAsync: async (...range) => {
        const node = this.#nodeOf(handle);
        return new Promise((resolve, reject) => {
          this.#later(
            () => this.#read('readAsync', target, node, ...range),
            (error, count) => (error ? reject(error) : resolve(count)),
          );
        });
      },
      close: () => this.#close(handle),
    };
  }

  create(target) {
    this.#begin('create', target);
    const handle = this.#open(target, this.#add('create', target, this.#touched(new FileNode())));
    return {
      path: target,
      write: (from, at, length) => this.#write(handle, from.subarray(at, at + length)),
      sync: () => this.#sync('sync', handle, this.#nodeOf(handle).length),
      syncAsync: (done) => this.#syncAsync(handle, done),
      close: () => {
        if (handle.syncsUnderWay > 0) throw new Error(`${target} was closed during a syncAsync`);
        this.#close(handle);
      },
    };
  }

  syncFile(target) {
    const node = this.#find(target);
    if (node instanceof FileNode) return this.#sync('syncFile', { path: target, node }, node.length);
    this.#begin('syncFile', target);
    throw failure(node ? 'EISDIR' : 'ENOENT', 'sync', target);
  }

  syncDirectory(target) {
    if (!this.system.syncsDirectories) return void this.#begin('syncDirectory', target);
    this.#begin('syncDirectory', target, () => {
      if (this.#random.chance(0.5)) this.#tree.syncDirectory(this.#find(target));
    });
    this.#tree.syncDirectory(this.#directory('sync', target));
  }

  rename(from, to) {
    this.#begin('rename', from);
    const node = this.#existing('rename', from);
    const replaced = this.#find(to);
    if (replaced === node) return;
    if (this.system.guardsOpenFiles) this.#guardRename(from, to, replaced);
    if (replaced instanceof FileNode && node instanceof DirectoryNode) throw failure('ENOTDIR', 'rename', from);
    if (replaced instanceof DirectoryNode && node instanceof FileNode) throw failure('EISDIR', 'rename', from);
    if (replaced?.entries?.size > 0) throw failure('ENOTEMPTY', 'rename', from);
    this.#tree.change(this.#place('rename', from), { ...this.#place('rename to', to), node });
    if (!this.system.syncsDirectories && node instanceof FileNode) this.#tree.syncJournal(node);
  }

  link(existing, created) {
    this.#begin('link', existing);
    if (this.system.linkFailure) throw failure(this.system.linkFailure, 'link', existing);
    this.#add(`link ${existing} as`, created, this.#file('link', existing));
  }

  remove(target) {
    this.#begin('remove', target);
    this.#file('remove', target);
    if (this.system.guardsOpenFiles && this.#isOpen(target)) this.#doomed.add(this.#spelled(target));
    else this.#tree.change(this.#place('remove', target));
  }

  makeDirectory(target) {
    this.#begin('makeDirectory', target);
    this.#add('make', target, this.#touched(new DirectoryNode()));
  }

  removeDirectory(target) {
    this.#begin('removeDirectory', target);
    if (this.#directory('remove', target).entries.size > 0) throw failure('ENOTEMPTY', 'remove', target);
    this.#tree.change(this.#place('remove', target));
  }

  list(target) {
    this.#begin('list', target);
    return [...this.#directory('list', target).entries.keys()].sort();
  }

  status(target) {
    this.#begin('status', target);
    const node = this.#find(target);
    return node && { size: node.length ?? 0, isDirectory: node instanceof DirectoryNode, modified: node.modified };
  }

  realPath(target) {
    this.#begin('realPath', target);
    this.#existing('resolve', target);
    return this.#spelled(target);
  }

  /** Unseen by the hook and the trace, as `checkLock` is: both come with every change, and change nothing. */
  identify(target) {
    const node = this.#doomed.has(this.#spelled(target)) ? undefined : this.#find(target);
    if (!node) return undefined;
    if (!inodes.has(node)) inodes.set(node, ++lastInode);
    return { inode: String(inodes.get(node)), size: node.length ?? 0, version: BigInt(inodes.get(node)) };
  }

  pin(path) {
    return { ref: { path, inode: this.identify(path)?.inode }, close() {} };
  }

  async lock(target) {
    this.#begin('lock', target);
    const directory = this.#directory('lock', target);
    if (this.#locked.has(directory)) throw new ShaleError('LOCKED', `${target} is locked: another writer has it open`);
    const file = path.join(target, 'LOCK');
    const handle =
      this.system.opensLockFile && this.#open(file, this.#find(file) ?? this.#add('lock', file, new FileNode()));
    this.#locked.add(directory);
    let held = true;
    const pin = (path) => this.pin(path).ref;
    return {
      token: { directory: pin(target), holder: pin(handle ? file : target), lockFile: pin(file) },
      pin,
      release: async () => {
        if (held) this.#locked.delete(directory);
        if (handle) this.#close(handle);
        held = false;
      },
    };
  }

  checkLock({ holder, lockFile }) {
    if (this.identify(holder.path)?.inode !== holder.inode) return 'removed';
    return this.identify(lockFile.path)?.inode === lockFile.inode ? undefined : 'contested';
  }

  /** Traces the operation and throws if it is to fail, after `onFailure`. Says whether it is to be short. */
  #begin(name, target, onFailure) {
    if (this.halted) throw failure('EIO', name, target);
    const fault = this.hook?.(name, target, this.trace.length);
    this.trace.push(fault ? { name, path: target, fault } : { name, path: target });
    if (!fault || fault === 'short') return fault === 'short';
    if (fault === 'crash') this.halted = true;
    else onFailure?.();
    throw failure(this.halted ? 'EIO' : fault, name, target);
  }

  #later(operation, done) {
    this.#schedule(() => {
      let result;
      try {
        result = operation();
      } catch (error) {
        return done(error);
      }
      done(undefined, result);
    });
  }

  #shortened(length) {
    return length > 1 ? 1 + this.#random.below(length - 1) : length;
  }

  #read(name, target, node, into, at, length, position) {
    const short = this.#begin(name, target);
    const bytes = node.content.subarray(position, position + length);
    const count = short ? this.#shortened(bytes.length) : bytes.length;
    into.set(bytes.subarray(0, count), at);
    return count;
  }

  #write(handle, bytes) {
    const node = this.#nodeOf(handle);
    if (handle.failed && !this.halted) this.appendedAfterFailure = true;
    const append = (wanted) => {
      const count = this.capacity === Infinity ? wanted : Math.max(0, Math.min(wanted, this.capacity - this.usedBytes));
      this.#touched(node).append(bytes.subarray(0, count));
      return count;
    };
    const short = this.#begin('write', handle.path, () => {
      handle.failed = true;
      if (this.#random.chance(0.5)) append(this.#random.below(bytes.length + 1));
    });
    const count = append(short ? this.#shortened(bytes.length) : bytes.length);
    if (count > 0 || bytes.length === 0) return count;
    handle.failed = true;
    throw failure('ENOSPC', 'write', handle.path);
  }

  #sync(name, handle, length) {
    this.#begin(name, handle.path, () => {
      handle.failed = true;
      if (this.#random.chance(0.5)) handle.node.sync(length);
      else handle.node.loseUnsynced(length);
    });
    const hasGrown = length > handle.node.syncedLength;
    if (!this.system.syncsDirectories) this.#tree.syncJournal(hasGrown ? undefined : handle.node);
    handle.node.sync(length);
  }

  #syncAsync(handle, done) {
    const { length } = handle.node;
    handle.syncsUnderWay++;
    const sync = () => {
      handle.syncsUnderWay--;
      this.#nodeOf(handle);
      this.#sync('syncAsync', handle, length);
    };
    this.#later(sync, (error) => done(error));
  }

  #touched(node) {
    node.modified = this.#now();
    return node;
  }

  #open(target, node) {
    const handle = { path: target, realPath: this.#spelled(target), node, failed: false, syncsUnderWay: 0 };
    this.#handles.add(handle);
    return handle;
  }

  #close(handle) {
    const { realPath } = handle;
    if (!this.#handles.delete(handle) || !this.#doomed.has(realPath) || this.#isOpen(realPath)) return;
    this.#doomed.delete(realPath);
    this.#tree.change(this.#place('remove', realPath));
  }

  /** Whether the file is open under this name, or any file below this directory is. */
  #isOpen(target) {
    const prefix = this.#spelled(target) + path.sep;
    return [...this.#handles].some(({ realPath }) => (realPath + path.sep).startsWith(prefix));
  }

  #guardRename(from, to, replaced) {
    const isInUse = this.#isOpen(to) || (this.#find(from) instanceof DirectoryNode && this.#isOpen(from));
    if (isInUse || replaced instanceof DirectoryNode) throw failure('EPERM', 'rename', from);
    const source = this.#spelled(from);
    for (const handle of this.#handles) if (handle.realPath === source) handle.realPath = this.#spelled(to);
  }

  #nodeOf(handle) {
    if (!this.#handles.has(handle)) throw failure('EBADF', 'use the closed file', handle.path);
    return handle.node;
  }

  /** The absolute path, with each name that exists as it is stored. */
  #spelled(target) {
    const absolute = path.resolve(target);
    if (!this.system.ignoresCase) return absolute;
    let node = this.#tree.root;
    const names = absolute.split(path.sep).map((given, depth) => {
      if (depth === 0 || !node?.entries) return given;
      const isSame = (name) => name.toLowerCase() === given.toLowerCase();
      const name = node.entries.has(given) ? given : ([...node.entries.keys()].find(isSame) ?? given);
      node = node.entries.get(name);
      return name;
    });
    return names.join(path.sep);
  }

  #find(target) {
    const absolute = this.#spelled(target);
    if (this.#doomed.has(absolute)) throw failure('EPERM', 'reach the removed file', target);
    const names = absolute.split(path.sep).slice(1).filter(Boolean);
    return names.reduce((node, name) => node?.entries?.get(name), this.#tree.root);
  }

  #existing(action, target) {
    const node = this.#find(target);
    if (!node) throw failure('ENOENT', action, target);
    return node;
  }

  #file(action, target) {
    const node = this.#existing(action, target);
    if (node instanceof DirectoryNode) throw failure('EISDIR', action, target);
    return node;
  }

  #directory(action, target) {
    const node = this.#existing(action, target);
    if (node instanceof FileNode) throw failure('ENOTDIR', action, target);
    return node;
  }

  #place(action, target) {
    const absolute = this.#spelled(target);
    const directory = this.#find(path.dirname(absolute));
    if (!(directory instanceof DirectoryNode)) throw failure(directory ? 'ENOTDIR' : 'ENOENT', action, target);
    return { directory, name: path.basename(absolute) };
  }

  #add(action, target, node) {
    if (this.#find(target)) throw failure('EEXIST', action, target);
    this.#tree.change({ ...this.#place(action, target), node });
    return node;
  }
}
