/**
 * Work that is handed to a thread which may never start carries one of these. That thread and the sender may both ask
 * for the work, and only the first gets it, so the sender can safely do the work itself.
 */
export type Claim = Int32Array;

export const newClaim = (): Claim => new Int32Array(new SharedArrayBuffer(4));

/** True for the first to ask, on whatever thread. */
export const takeClaim = (claim: Claim): boolean => Atomics.exchange(claim, 0, 1) === 0;

export const isClaimed = (claim: Claim): boolean => Atomics.load(claim, 0) !== 0;
