// What a thread must do if it ends with locks held. `fs.cp` refuses a directory that holds a socket.

const tasks = new Set<() => void>();

/** Tasks run in the order that they were added. Returns what cancels this one. */
export function atExit(task: () => void): () => void {
  // It goes first, since one of the application's listeners may exit or throw.
  if (tasks.size === 0) process.prependListener('exit', runTasks);
  tasks.add(task);
  return () => {
    tasks.delete(task);
    if (tasks.size === 0) process.off('exit', runTasks);
  };
}

function runTasks(): void {
  for (const task of tasks) task();
}
