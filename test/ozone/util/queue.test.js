import { expect, test } from 'vitest';
import { Queue } from '#dist/ozone/util/queue.js';

test('a queue keeps its order while it grows, shrinks and runs empty', () => {
  const [queue, model] = [new Queue(), []];
  for (let step = 0; step < 300; step++) {
    queue.push(step);
    model.push(step);
    const count = step < 100 ? step % 2 : step % 4;
    queue.remove(count);
    model.splice(0, count);
    expect([queue.at(0), queue.at(model.length - 1), queue.at(model.length)]).toEqual([
      model[0],
      model.at(-1),
      undefined,
    ]);
  }
});
