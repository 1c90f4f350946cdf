// Preloaded into a process and its threads, this fills the low addresses of every arena, so that all later allocations
// lie high. The ballast is never touched, and so takes no physical memory.
const { isMainThread } = require('node:worker_threads');

const GiB = 2 ** 30;
const arenas = [];
/** The main thread's arenas start empty, so that its code becomes hot before they are large. */
let level = isMainThread ? 0 : 2.1 * GiB;

function fillBelow(kernels, address) {
  for (let size = 64 << 20; size >= 16; size >>= 2) {
    let at = 0;
    while (at < address) at = kernels.allocate(size) >>> 0;
    kernels.free(at);
  }
}

const { Instance } = WebAssembly;
WebAssembly.Instance = class {
  constructor(module, imports) {
    const { exports } = new Instance(module, imports);
    // Only a new arena initializes the codecs. The instance with which a flush reads a memtable does not.
    const initializeCodecs = () => {
      exports.initializeCodecs();
      arenas.push(exports);
      fillBelow(exports, level);
    };
    this.exports = exports.initializeCodecs ? { ...exports, initializeCodecs } : exports;
  }
};

globalThis.ballast = {
  newest: () => arenas.at(-1),
  /** Fills an arena, and all later ones of this thread, up to an address. */
  raise(kernels, address) {
    level = address;
    fillBelow(kernels, address);
  },
};
