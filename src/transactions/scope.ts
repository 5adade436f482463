// Where statements run: on the client itself, in a transaction, or in a savepoint.
import { ConstraintError, DatabaseError, messageOf, QueryError, RootballError } from "../errors.ts";
import { memo } from "../memo.ts";
import type { Driver, Result, Session, TransactionOptions } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { type Activity, createQueue } from "./queue.ts";

/** What became of a transaction or a savepoint. That of the user's own transaction is never known. */
export interface Fate {
  readonly parent: Fate | undefined;
  state: "open" | "committed" | "rolledBack" | "unknown";
}

/** A fate and those around it, the outermost first. */
export function fatesOf(fate: Fate | undefined): Fate[] {
  return fate ? [...fatesOf(fate.parent), fate] : [];
}

export interface Scope {
  /** Undefined outside a transaction. */
  readonly fate: Fate | undefined;
  /** Outside a transaction it takes one statement. */
  read(statements: readonly Statement[], stale?: boolean): Promise<Result[]>;
  /** Outside a transaction it is atomic. Inside one, a failure dooms the scope, so give it a savepoint. */
  write(statements: readonly Statement[]): Promise<Result[]>;
  transaction<T>(work: (scope: Scope) => Promise<T>, options?: TransactionOptions): Promise<T>;
  /** Runs a task that does not throw once the outermost transaction has committed. */
  afterCommit(task: () => Promise<void>): Promise<void> | void;
}

/** A statement of the batch found that an assumption does not hold, and stopped it. */
export class Stopped extends DatabaseError {
  constructor(readonly tag: string, cause: unknown) {
    super(
      tag === "id"
        ? `Cannot insert: the database made no id that can be found again; make the column an INTEGER PRIMARY KEY, or give ids`
        : "Cannot write: a row was not where it was expected; reload the aggregate",
      { cause },
    );
  }
}

export interface Connection {
  readonly driver: Driver;
  readonly report: ((statements: readonly Statement[], duration: number, error: unknown) => void) | undefined;
  readonly timeout: number;
}

function translate({ driver }: Connection, cause: unknown, committing: boolean): RootballError {
  if (cause instanceof RootballError) return cause;
  const failure = driver.classify(cause), message = messageOf(cause);
  const tag = failure === "other" && /rootball:(\w+):\d/.exec(message)?.[1];
  if (tag) return new Stopped(tag, cause);
  if (failure === "lost" && committing) {
    return new DatabaseError(
      `The connection was lost during a commit (${message}), so the write may or may not be stored; load before repeating it`,
      { cause, code: "COMMIT_UNKNOWN" },
    );
  }
  if (failure === "other") return new DatabaseError(`The database refused a statement: ${message}`, { cause });
  if (failure === "lost" || failure === "retry") {
    return new DatabaseError(`The database did not finish (${message}); nothing was written, so try again`, {
      cause,
      retryable: true,
    });
  }
  return new ConstraintError(failure, `Cannot write: ${message}; change the value that breaks the constraint`, {
    cause,
  });
}

async function send(
  connection: Connection,
  statements: readonly Statement[],
  committing: boolean,
  run: () => Promise<Result[]>,
): Promise<Result[]> {
  const { report } = connection, start = report ? performance.now() : 0;
  let error: unknown;
  try {
    return await run();
  } catch (cause) {
    throw error = translate(connection, cause, committing);
  } finally {
    report?.(statements, performance.now() - start, error);
  }
}

/** What the scopes of one transaction share. */
interface Transaction {
  readonly connection: Connection;
  readonly activity: Activity;
  /** Savepoint statements wait here, and travel with the next real one. */
  readonly pending: string[];
  /** Set when a rollback to a savepoint has failed, so that nothing more can be trusted. */
  broken?: unknown;
}

let savepoints = 0;

/** Opens a scope of a transaction, in which `complete` runs the work. Tasks for after the commit are left in `tasks`. */
function open(tx: Transaction, session: Session, fate: Fate, readOnly: boolean) {
  const { connection, activity, pending } = tx, queue = createQueue(activity), tasks: (() => Promise<void>)[] = [];
  const foreign = fate.state === "unknown";
  let ended = false, failure: unknown;

  function check(): void {
    if (ended) throw new QueryError("Cannot use a transaction after its end; await every call inside its callback");
    if (failure ?? tx.broken) throw failure ?? tx.broken;
  }

  async function run(statements: readonly Statement[]): Promise<Result[]> {
    const control = pending.splice(0).map((sql) => ({ sql, params: [] }));
    activity.running++;
    try {
      return (await send(connection, statements, false, () => session.run([...control, ...statements]))).slice(
        control.length,
      );
    } finally {
      activity.running--;
      activity.last = Date.now();
    }
  }

  const read = (statements: readonly Statement[]) =>
    queue(() => (check(),
      run(statements).catch((error) => {
        // PostgreSQL would refuse all that follows, and then turn the commit into a rollback.
        if (!foreign) failure = error;
        throw error;
      })), connection.timeout);

  async function savepoint<T>(
    work: (scope: Scope) => Promise<T>,
    inner: Fate,
    options: TransactionOptions,
  ): Promise<T> {
    const enter = async (on: Session) => {
      const child = open(tx, on, inner, readOnly || !!options.readOnly), value = await child.complete(work);
      return { value, more: child.tasks };
    };
    const keep = ({ value, more }: Awaited<ReturnType<typeof enter>>) => {
      if (!foreign) { for (const task of more) tasks.push(task); }
      return value;
    };
    if (session.savepoint) return keep(await guarded(connection, false, enter, session.savepoint));
    const name = `savepoint rootball_${++savepoints}`, unsent = () => pending.at(-1) === name && pending.pop();
    pending.push(name);
    try {
      const outcome = await enter(session);
      if (!unsent()) pending.push(`release ${name}`);
      if (foreign && pending.length) await run([]);
      return keep(outcome);
    } catch (error) {
      if (!unsent()) {
        pending.splice(0, Infinity, `rollback to ${name}`, `release ${name}`);
        await run([]).catch((failed) =>
          tx.broken ??= new DatabaseError(
            `Cannot go on: the whole transaction was rolled back after: ${messageOf(error)}`,
            {
              cause: error,
              retryable: [error, failed].some((each) => each instanceof DatabaseError && each.retryable),
            },
          )
        );
      }
      throw error;
    }
  }

  const scope: Scope = {
    fate,
    read,
    write: (statements) =>
      readOnly
        ? Promise.reject(new QueryError("Cannot write in a read-only transaction; remove readOnly"))
        : read(statements),
    transaction: (work, options = {}) =>
      queue(() => {
        check();
        const inner: Fate = { parent: fate, state: "open" };
        return settle(inner, savepoint(work, inner, options));
      }, connection.timeout),
    afterCommit: (task) => void (foreign || tasks.push(task)),
  };

  async function complete<T>(work: (scope: Scope) => Promise<T>): Promise<T> {
    let value: T;
    try {
      value = await work(scope);
    } finally {
      // Calls that were started but not awaited finish first, so none runs after the commit.
      await queue(() => Promise.resolve(ended = true), Infinity);
    }
    if (failure ?? tx.broken) throw failure ?? tx.broken;
    return value;
  }
  return { scope, tasks, complete };
}

async function settle<T>(fate: Fate, outcome: Promise<T>): Promise<T> {
  try {
    const value = await outcome;
    fate.state = "committed";
    return value;
  } catch (error) {
    fate.state = "rolledBack";
    throw error;
  }
}

/** Lets the errors of `work` through as they are, and translates those of the driver around it. */
async function guarded<T>(
  connection: Connection,
  commits: boolean,
  work: (session: Session) => Promise<T>,
  around: (work: (session: Session) => Promise<T>) => Promise<T>,
): Promise<T> {
  let working: Promise<T> | undefined, done = false;
  try {
    return await around((session) => working = work(session).then((value) => (done = true, value)));
  } catch (cause) {
    const error = translate(connection, cause, commits && done);
    // A client may give up while the work goes on. Its end is awaited, so that a retry does not overlap it.
    await working;
    throw error;
  }
}

const lineOf = memo((_client: object) => {
  const activity = { running: 0, last: 0 };
  return { activity, queue: createQueue(activity) };
});

export function rootScope(connection: Connection): Scope {
  const { driver, timeout } = connection, { session, exclusive, batch } = driver;
  if (typeof timeout !== "number" || !(timeout >= 0)) {
    throw new QueryError(`Cannot use ${String(timeout)} as "queueTimeout"; pass a number of milliseconds`);
  }
  const line = exclusive && lineOf(exclusive.client);
  const begin = (on: Session, fate: Fate, readOnly = false) =>
    open({ connection, activity: line?.activity ?? { running: 0, last: 0 }, pending: [] }, on, fate, readOnly);
  const queued = <T>(work: () => Promise<T>) => line ? line.queue(work, timeout) : work();
  if (session) {
    const { scope } = begin(session, { parent: undefined, state: "unknown" });
    // Every store on the user's transaction shares one line, or their savepoints would interleave.
    return {
      ...scope,
      read: (statements) => queued(() => scope.read(statements)),
      transaction: (work, options) => queued(() => scope.transaction(work, options)),
    };
  }

  const scope: Scope = {
    fate: undefined,
    read: (statements, stale = false) =>
      queued(() => send(connection, statements, false, async () => [await driver.query(statements[0]!, stale)])),
    write: (statements) =>
      batch
        ? queued(() => send(connection, statements, true, () => batch(statements)))
        : scope.transaction((tx) => tx.write(statements)),
    async transaction(work, options = {}) {
      const fate: Fate = { parent: undefined, state: "open" };
      let tasks: (() => Promise<void>)[] = [];
      const value = await queued(() =>
        settle(
          fate,
          guarded(connection, !options.readOnly, async (on) => {
            const top = begin(on, fate, options.readOnly);
            tasks = top.tasks;
            // postgres.js would pass a returned array through Promise.all.
            return { value: await top.complete(work) };
          }, (inside) => driver.transaction(inside, options)),
        )
      );
      for (const task of tasks) await task();
      return value.value;
    },
    afterCommit: (task) => task(),
  };
  return scope;
}
