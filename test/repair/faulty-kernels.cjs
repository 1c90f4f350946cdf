// A preload that gives the kernels of every thread the fault that the variable FAULT names. Each fault is made in
// writing and undone in reading, so the kernels accept all that they write.

const swapLetters = (byte) => (byte === 0x58 || byte === 0x59 ? byte ^ 1 : byte);
const invert = (byte) => byte ^ 0xff;

const FAULTS = {
  'a wrong hash': ({ blockChecksum }) => ({ blockChecksum: (...args) => blockChecksum(...args) ^ 1 }),
  'malformed LZ4': ({ lz4Compress, lz4Decompress }, change) => ({
    lz4Compress(source, length, target, ...rest) {
      const size = lz4Compress(source, length, target, ...rest);
      change(target, size, invert);
      return size;
    },
    lz4Decompress(source, length, ...rest) {
      change(source, length, invert);
      const result = lz4Decompress(source, length, ...rest);
      change(source, length, invert);
      return result;
    },
  }),
  // Every other decoder reads these blocks without an error, but gets Y for X.
  'well-formed LZ4 of other bytes': ({ lz4Compress, lz4Decompress }, change) => ({
    lz4Compress(source, length, ...rest) {
      change(source, length, swapLetters);
      const size = lz4Compress(source, length, ...rest);
      change(source, length, swapLetters);
      return size;
    },
    lz4Decompress(source, length, target, size, ...rest) {
      const result = lz4Decompress(source, length, target, size, ...rest);
      change(target, size, swapLetters);
      return result;
    },
  }),
};

const { Instance } = WebAssembly;
WebAssembly.Instance = class {
  constructor(compiled, imports) {
    const { exports } = new Instance(compiled, imports);
    const change = (at, length, byByte) => {
      const bytes = new Uint8Array(imports.env.memory.buffer, at, length);
      bytes.set(bytes.map(byByte));
    };
    this.exports = exports.lz4Compress ? { ...exports, ...FAULTS[process.env.FAULT](exports, change) } : exports;
  }
};
