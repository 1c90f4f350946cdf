// What a run did, for a person to read.

function showWord(word) {
  const text = String(word).replace(/(value|q)\1{4,}\w*/g, (padding) => `…${padding.length}`);
  return /^[\w.!…/{}=;:-]+$/.test(text)
    ? text
    : JSON.stringify(text).replace(/[\x7f-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
}

export const show = (words) => words.map(showWord).join(' ');
export const showAnswer = ({ words, failure }) => (words ? `[${show(words)}]` : failure);

export class Trace {
  /** Each gives a line. Most runs pass, and none of their lines is ever made. */
  #lines = [];

  note(text) {
    this.#lines.push(() => `# ${text}`);
  }

  add(who, command, answer) {
    this.#lines.push(() => `${who}: ${show(command)}${answer.words?.length === 0 ? '' : ` → ${showAnswer(answer)}`}`);
  }

  toString() {
    return this.#lines.map((line) => `${line()}\n`).join('');
  }
}
