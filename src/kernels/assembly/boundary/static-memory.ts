const SLOT: usize = 1024;

export const REGISTERS: usize = SLOT;
export const REPEAT_PATTERNS: usize = REGISTERS + SLOT;
export const GENERATION: usize = REPEAT_PATTERNS + SLOT;
export const CRC_TABLES: usize = GENERATION + SLOT;
export const MODULE_DATA: usize = CRC_TABLES + 16 * 256 * 4;

export const INITIAL_PAGES: u32 = 2;
export const MAX_PAGES: u32 = 65535;
