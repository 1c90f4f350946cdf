// Addresses below the module's own data, which the build starts at 20 KiB.
// Whatever changes must lie here or in the heap: a thread that binds the kernels to a memory writes that data anew.

export const REGISTERS: usize = 1024;
/** Sixteen vectors. */
export const REPEAT_PATTERNS: usize = 2048;
/** Sixteen tables of 256 words. */
export const CRC_TABLES: usize = 4096;
