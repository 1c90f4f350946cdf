// What a simulated disk stores: files and directories, each as it is now and as far as it is durable.

const SECTOR_SIZE = 512;

export class FileNode {
  /** Only ever appended to, so copies of a disk may share it. */
  #bytes;
  length;
  syncedLength;
  /** Ranges that a failed sync gave up on. As on Linux they can still be read, but no later sync writes them. */
  #lost = [];
  modified = 0;

  constructor(bytes = Buffer.alloc(0)) {
    this.#bytes = bytes;
    this.length = bytes.length;
    this.syncedLength = bytes.length;
  }

  get content() {
    return this.#bytes.subarray(0, this.length);
  }

  append(bytes) {
    if (this.length + bytes.length > this.#bytes.length) {
      this.#bytes = Buffer.concat([this.content], 2 * this.length + bytes.length);
    }
    this.#bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  sync(length) {
    this.syncedLength = Math.max(this.syncedLength, length);
  }

  loseUnsynced(length) {
    if (length > this.syncedLength) this.#lost.push([this.syncedLength, length]);
  }

  copy() {
    const copy = new FileNode(this.content);
    copy.syncedLength = this.syncedLength;
    copy.#lost = [...this.#lost];
    copy.modified = this.modified;
    return copy;
  }

  afterPowerLoss(random) {
    const whole = this.syncedLength === this.length && this.#lost.length === 0;
    const survivor = new FileNode(whole ? this.content : this.#survivingBytes(random));
    survivor.modified = this.modified;
    return survivor;
  }

  #survivingBytes(random) {
    const synced = this.syncedLength;
    const anywhere = synced + random.below(this.length - synced + 1);
    const bytes = Buffer.from(
      this.content.subarray(0, random.pick([synced, anywhere, anywhere, this.length, this.length])),
    );
    const blank = (start, end) => bytes.subarray(start, end).fill(0);
    const blankShare = random.pick([0, 0, 0.1, 0.5]);
    for (let sector = synced - (synced % SECTOR_SIZE); sector < bytes.length; sector += SECTOR_SIZE) {
      if (random.chance(blankShare)) blank(Math.max(sector, synced), sector + SECTOR_SIZE);
    }
    for (const [start, end] of this.#lost) blank(start, end);
    return bytes;
  }
}

export class DirectoryNode {
  entries = new Map();
  durableEntries = new Map();
  modified = 0;
}

function setEntry(entries, name, node) {
  if (node) entries.set(name, node);
  else entries.delete(name);
}

export class Tree {
  root = new DirectoryNode();
  /** The steps that are not yet durable, oldest first. */
  #unsynced = [];

  /** One atomic step. Each change is `{ directory, name, node }`, without a node to remove the name. */
  change(...step) {
    for (const { directory, name, node } of step) setEntry(directory.entries, name, node);
    this.#unsynced.push(step);
  }

  syncDirectory(synced) {
    let rest = [];
    for (const step of this.#unsynced) {
      if (!step.some(({ directory }) => directory === synced)) {
        rest.push(step);
        continue;
      }
      for (const { directory, name, node } of step) {
        setEntry(directory.durableEntries, name, node);
        // A rename reaches into a second directory, where no older step may undo it.
        rest = rest.map((older) => older.filter((change) => change.directory !== directory || change.name !== name));
      }
    }
    this.#unsynced = rest;
  }

  /** Makes the steps durable in order, as far as the last that names the node. Without a node, all of them. */
  syncJournal(last) {
    const end = this.#unsynced.findLastIndex((step) => !last || step.some(({ node }) => node === last));
    for (const { directory, name, node } of this.#unsynced.splice(0, end + 1).flat()) {
      setEntry(directory.durableEntries, name, node);
    }
  }

  /** Every file that has a name. */
  files(directory = this.root) {
    return [...directory.entries.values()].flatMap((node) => (node instanceof FileNode ? node : this.files(node)));
  }

  /** The same tree, in which what was unsynced still is. */
  copy() {
    const tree = new Tree();
    const copyOf = copier(
      (file) => file.copy(),
      (directory) => directory,
    );
    tree.root = copyOf(this.root);
    tree.#unsynced = this.#unsynced.map((step) =>
      step.map(({ directory, name, node }) => ({ directory: copyOf(directory), name, node: node && copyOf(node) })),
    );
    return tree;
  }

  afterPowerLoss(random, isInOrder) {
    const keptShare = random.pick([0, 0.5, 0.5, 0.9, 1]);
    const some = this.#unsynced.filter(() => random.chance(keptShare));
    const kept = (isInOrder ? this.#unsynced.slice(0, some.length) : some).flat();
    const surviving = (directory) => {
      const entries = new Map(directory.durableEntries);
      for (const change of kept) if (change.directory === directory) setEntry(entries, change.name, change.node);
      return { entries, durableEntries: entries };
    };
    const tree = new Tree();
    tree.root = copier((file) => file.afterPowerLoss(random), surviving)(this.root);
    return tree;
  }
}

/** Copies each node once, so that hard links stay links. */
function copier(copyFile, listingsOf) {
  const copies = new Map();
  return function copyOf(node) {
    if (copies.has(node)) return copies.get(node);
    const copy = node instanceof FileNode ? copyFile(node) : new DirectoryNode();
    copies.set(node, copy);
    if (node instanceof DirectoryNode) {
      const { entries, durableEntries } = listingsOf(node);
      for (const [name, child] of entries) copy.entries.set(name, copyOf(child));
      for (const [name, child] of durableEntries) copy.durableEntries.set(name, copyOf(child));
    }
    return copy;
  };
}
