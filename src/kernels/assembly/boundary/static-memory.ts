// The layout of an arena's memory, from address 0:
//
//   1 KiB    unused, so that 0 can be the null pointer
//   1 KiB    REGISTERS
//   1 KiB    REPEAT_PATTERNS
//   1 KiB    GENERATION
//   16 KiB   CRC_TABLES
//   ...      MODULE_DATA: the constant data that the compiler lays out
//   ...      the heap
//
// A flush thread binds its own instance of the kernels to the database's memory, which writes the module's data again.
// So that data must be constant, and whatever is written at run time lies in the slots above or in the heap.

const SLOT: usize = 1024;

/** The address of the `Registers`. */
export const REGISTERS: usize = SLOT;
/** The address of sixteen vectors that `copyMatch` uses. */
export const REPEAT_PATTERNS: usize = REGISTERS + SLOT;
/**
 * The address of a word that the host advances whenever an arena takes or releases the memory, but only with the
 * checked kernels.
 */
export const GENERATION: usize = REPEAT_PATTERNS + SLOT;
/** The address of sixteen lookup tables of 256 words. */
export const CRC_TABLES: usize = GENERATION + SLOT;
/** The address from which the compiler lays out its own data. The build passes it as `--memoryBase`. */
export const MODULE_DATA: usize = CRC_TABLES + 16 * 256 * 4;

/** The size of a new arena, in WebAssembly's pages of 64 KiB. */
export const INITIAL_PAGES: u32 = 2;
/** One page short of 4 GiB, so that the address after the last byte still fits in 32 bits. */
export const MAX_PAGES: u32 = 65535;
