import { DatabaseError } from "../errors.ts";

/** Whether the holder of a queue is getting anywhere. A transaction's savepoints share their owner's. */
export interface Activity {
  running: number;
  last: number;
}

type Queue = <T>(work: () => Promise<T>, timeout: number) => Promise<T>;

/** Runs work one piece at a time. Waiting without progress fails, since the holder may be waiting for the waiter. */
export function createQueue(activity: Activity): Queue {
  const waiting = new Set<() => void>();
  let held = false;

  function turn(timeout: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const wait = (ms: number) => setTimeout(check, Math.min(ms, 2 ** 30));
      const start = () => (clearTimeout(timer), resolve());
      let timer = wait(timeout);
      waiting.add(start);
      function check(): void {
        const left = activity.running ? timeout : activity.last + timeout - Date.now();
        if (left > 0) return void (timer = wait(left));
        waiting.delete(start);
        reject(
          new DatabaseError(
            `Cannot run: an open transaction has held the connection for ${timeout} ms without progress; ` +
              `inside store.transaction(), make every call through the innermost tx`,
          ),
        );
      }
    });
  }

  return async (work, timeout) => {
    if (held) await turn(timeout);
    held = true;
    try {
      return await work();
    } finally {
      const [next] = waiting;
      activity.last = Date.now();
      held = waiting.delete(next!);
      next?.();
    }
  };
}
