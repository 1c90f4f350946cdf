import { onTestFinished } from 'vitest';

/**
 * Counts the calls of an object's methods until the running test ends, and returns a function that gives their number.
 * Unlike a spy it keeps no arguments, so it suits methods that are called millions of times.
 */
export function countCalls(owner, ...names) {
  let calls = 0;
  for (const name of names) {
    const method = owner[name];
    owner[name] = function (...args) {
      calls++;
      return method.apply(this, args);
    };
    onTestFinished(() => {
      owner[name] = method;
    });
  }
  return () => calls;
}
