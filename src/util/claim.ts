/**
 * A shared flag that decides who does a piece of work. It goes with work that is sent to a thread which may never
 * start. Both that thread and the sender may try to take the claim, and only the first succeeds, so the sender can
 * safely give up waiting and do the work itself.
 */
export type Claim = Int32Array;

export const newClaim = (): Claim => new Int32Array(new SharedArrayBuffer(4));

/** Takes the claim. Returns true for the first caller, on whatever thread, and false for every later one. */
export const takeClaim = (claim: Claim): boolean => Atomics.exchange(claim, 0, 1) === 0;

export const isClaimed = (claim: Claim): boolean => Atomics.load(claim, 0) !== 0;
