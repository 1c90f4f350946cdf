/** The part of an environment that yields to the event loop. Tests pass in a simulated one. */
export interface EventLoop {
  /** Runs a task after the event loop has had a turn. */
  readonly defer: (task: () => void) => void;
}

/** Resolves after the event loop has had a turn. */
export function nextTurn({ defer }: EventLoop): Promise<void> {
  return new Promise((resolve) => defer(resolve));
}
