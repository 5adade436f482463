// Runs calls one at a time, and fails those that would wait for ever.
import { DatabaseError } from "../errors.ts";
import { LONGEST_TIMER } from "./retry.ts";

/** Whether the holder of a queue is getting anywhere. All the queues of one transaction share it. */
export interface Activity {
  /** How many round trips are under way. */
  running: number;
  /** When a round trip or a turn last ended, as `Date.now()` gives it. */
  last: number;
}

export function newActivity(): Activity {
  return { running: 0, last: 0 };
}

/** Runs a call once those before it have ended. It gives up after `timeout` milliseconds without progress. */
export type Queue = <T>(call: () => Promise<T>, timeout: number) => Promise<T>;

/** The calls that wait, oldest first, each as the function that lets it start. */
type Waiting = Set<() => void>;

/** How much longer to wait. A slow statement is progress, so the time counts only from the end of the last one. */
function patienceLeft({ running, last }: Activity, timeout: number): number {
  return running ? timeout : last + timeout - Date.now();
}

function stalled(timeout: number): DatabaseError {
  return new DatabaseError(
    `Cannot run: an open transaction has held the connection for ${timeout} ms without progress; ` +
      "inside store.transaction(), make every call through the innermost tx",
  );
}

/**
 * Waiting without progress fails, since the holder may be waiting for the waiter. In
 * `store.transaction(() => store.execute(…))`, the inner call waits for the connection that the outer one holds.
 */
function waitForTurn(waiting: Waiting, activity: Activity, timeout: number): Promise<void> {
  return new Promise((resolve, reject) => {
    let timer = checkAfter(timeout);
    waiting.add(start);

    function start(): void {
      clearTimeout(timer);
      resolve();
    }

    function checkAfter(milliseconds: number): ReturnType<typeof setTimeout> {
      return setTimeout(checkProgress, Math.min(milliseconds, LONGEST_TIMER));
    }

    function checkProgress(): void {
      const left = patienceLeft(activity, timeout);
      if (left > 0) {
        timer = checkAfter(left);
        return;
      }
      waiting.delete(start);
      reject(stalled(timeout));
    }
  });
}

export function createQueue(activity: Activity): Queue {
  const waiting: Waiting = new Set();
  let held = false;

  /** The queue stays held while the turn passes, or a call that arrives just then would run beside the next one. */
  function passTurn(): void {
    activity.last = Date.now();
    const [startNext] = waiting;
    if (!startNext) {
      held = false;
      return;
    }
    waiting.delete(startNext);
    startNext();
  }

  return async (call, timeout) => {
    if (held) await waitForTurn(waiting, activity, timeout);
    held = true;
    try {
      return await call();
    } finally {
      passTurn();
    }
  };
}
