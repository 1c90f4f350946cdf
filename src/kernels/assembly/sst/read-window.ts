// The buffer into which blocks are read as their file stores them. One read of several blocks costs far less than a
// read for each, so a read may bring a block's neighbours too, and those are served from here until the next read.
//
// SSTs never change and their ids are never reused, so the window cannot go stale. Nothing in it has been verified.

import { decodeBlock, NO_SST, readBlock, tryReadBlocks } from '../boundary/host';
import { allocate } from '../memory/heap';
import { Block } from './block';
import { BLOCK_TRAILER_SIZE } from './block-trailer';

export const WINDOW_SIZE: u32 = 128 << 10;

let buffer: usize = 0;
/** The SST and the range of its file that the buffer holds, if it holds more than one block. */
let heldSst = NO_SST;
let heldStart: u64 = 0;
let heldEnd: u64 = 0;

/** Returns the address of a block and its trailer if the window holds them, and otherwise 0. */
// @inline
export function findInWindow(sst: i32, offset: u64, size: u32): usize {
  const isHeld = sst === heldSst && offset >= heldStart && offset + size + BLOCK_TRAILER_SIZE <= heldEnd;
  return isHeld ? buffer + usize(offset - heldStart) : 0;
}

/**
 * Reads the range from `start` to `end`, which fits the window, and returns the address of the block at `offset` in it.
 * If the range cannot be read, that may be no fault of this block, so the block is then read alone.
 */
export function readIntoWindow(sst: i32, offset: u64, size: u32, start: u64, end: u64): usize {
  if (!buffer) buffer = allocate(WINDOW_SIZE);
  heldSst = NO_SST;
  if (end - start > size + BLOCK_TRAILER_SIZE && tryReadBlocks(sst, buffer, f64(start), u32(end - start))) {
    heldSst = sst;
    heldStart = start;
    heldEnd = end;
    return buffer + usize(offset - start);
  }
  readBlock(sst, buffer, f64(offset), size);
  return buffer;
}

/** Has the host verify and decompress a block of the window. If that throws, the next attempt reads the file again. */
export function decodeInWindow(sst: i32, stored: usize, offset: u64, size: u32): Block {
  const held = heldSst;
  heldSst = NO_SST;
  const block = changetype<Block>(decodeBlock(sst, stored, f64(offset), size));
  heldSst = held;
  return block;
}
