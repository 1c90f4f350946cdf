// Cuts a script that failed down to what the failure needs.
import fs from 'node:fs';
import { isSingleKey } from './draw-script.js';

/** Whether each single key is still put only while it is absent. Otherwise RocksDB promises no result. */
function keepsSingleDeleteContract({ turns }) {
  const present = new Set();
  let family;
  for (const [name, key] of turns.flatMap((turn) => turn.steps.flat())) {
    if (name === 'use') family = key;
    const id = JSON.stringify([family, key]);
    if (name === 'single-delete') present.delete(id);
    if (name === 'create-family') for (const other of present) if (JSON.parse(other)[0] === key) present.delete(other);
    if (name !== 'put' || !isSingleKey(key)) continue;
    if (present.has(id)) return false;
    present.add(id);
  }
  return true;
}

/** Takes out ever shorter stretches of a list, as long as `stillFails` with the rest. */
async function shorten(list, stillFails) {
  let kept = list;
  for (let length = Math.ceil(list.length / 2); length > 0; length = length === 1 ? 0 : Math.ceil(length / 2)) {
    for (let end = kept.length; end > 0; end -= length) {
      const shorter = kept.toSpliced(Math.max(0, end - length), Math.min(end, length));
      if (await stillFails(shorter)) kept = shorter;
    }
  }
  return kept;
}

/** Resolves to the outcome of the shortest script found that fails as `outcome` did, and removes the others' directories. */
export async function shrink(trials, script, outcome) {
  let best = { script, outcome };
  const attempt = async (change) => {
    const candidate = structuredClone(best.script);
    change(candidate);
    if (candidate.turns[0]?.by !== 'owner' || !keepsSingleDeleteContract(candidate)) return false;
    const tried = await trials.run(candidate);
    const isSame = tried.finding?.kind === outcome.finding.kind && tried.isOwnersAlone === outcome.isOwnersAlone;
    const { directory } = isSame ? best.outcome : tried;
    if (directory) fs.rmSync(directory, { recursive: true });
    if (isSame) best = { script: candidate, outcome: tried };
    return isSame;
  };
  const shortenList = (holderIn, name) =>
    shorten(holderIn(best.script)[name], (list) =>
      attempt((candidate) => Object.assign(holderIn(candidate), { [name]: list })),
    );
  const shortenRecord = (holderIn, name) =>
    shorten(Object.entries(holderIn(best.script)[name] ?? {}), (entries) =>
      attempt((candidate) => Object.assign(holderIn(candidate), { [name]: Object.fromEntries(entries) })),
    );

  await shortenList((whole) => whole, 'turns');
  for (const index of [...best.script.turns.keys()].reverse()) {
    await shortenList(({ turns }) => turns[index], 'steps');
    await shortenRecord(({ turns }) => turns[index], 'options');
  }
  await shortenRecord(({ setup }) => setup, 'db');
  for (const index of best.script.setup.families.keys()) {
    await shortenRecord(({ setup }) => setup.families[index], 'options');
    await shortenRecord(({ setup }) => setup.families[index], 'tableOptions');
  }
  await shortenList((whole) => whole, 'turns');
  return best.outcome;
}
