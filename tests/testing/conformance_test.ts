import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { createStore, DatabaseError, type Driver, type Param, type Result, sql, type Statement } from "@rootball/core";
import { conformance } from "@rootball/core/testing";
import { nodeSqliteDriver } from "../../examples/node_sqlite_driver.ts";
import { testEach } from "../support/databases.ts";

type Fault = (sound: Driver, db: DatabaseSync) => Partial<Driver>;

function openSqlite(fault?: Fault) {
  const db = new DatabaseSync(":memory:"), sound = nodeSqliteDriver(db);
  return { driver: { ...sound, ...fault?.(sound, db) }, close: () => db.close() };
}

for (const { name, run } of conformance) {
  testEach(name, (db) => run(() => ({ driver: db.driver })));
  Deno.test(`${name} [node:sqlite]`, () => run(openSqlite));
}

Deno.test("the node:sqlite driver reports a locked file as retryable, and recovers", async () => {
  await using cleanup = new AsyncDisposableStack();
  const folder = cleanup.adopt(await Deno.makeTempDir(), (path) => Deno.remove(path, { recursive: true }));
  const connect = () => cleanup.adopt(new DatabaseSync(`${folder}/test.db`), (db) => db.close());
  const other = connect(), store = createStore(nodeSqliteDriver(connect()));
  other.exec("create table notes (id integer); begin immediate");
  const add = () => store.execute(sql`insert into notes values (1)`);
  await assert.rejects(add, (error) => error instanceof DatabaseError && error.retryable);
  other.exec("commit");
  assert.equal(await add(), 1);
});

/** Puts `through` between the store and each statement. */
function intercepting(through: (statement: Statement, run: (sent: Statement) => Promise<Result>) => Promise<Result>) {
  return (sound: Driver): Pick<Driver, "query" | "transaction"> => {
    const query = (statement: Statement) => through(statement, (sent) => sound.query(sent, false));
    return { query, transaction: (work, options) => sound.transaction(() => work({ run: inTurn(query) }), options) };
  };
}

const inTurn = (query: Driver["query"]) => (statements: readonly Statement[]) =>
  Array.fromAsync(statements, (statement) => query(statement, false));
const binding = (change: (param: Param) => Param) =>
  intercepting((statement, run) => run({ ...statement, params: statement.params.map(change) }));
const answering = (change: (result: Result) => Partial<Result>) =>
  intercepting((statement, run) => run(statement).then((result) => ({ ...result, ...change(result) })));
const reading = (change: (value: unknown) => unknown) =>
  answering(({ rows }) => ({ rows: rows.map((row) => Array.from(row, change)) }));
const classing = (from: string, to: ReturnType<Driver["classify"]>): Fault => ({ classify }) => ({
  classify: (error) => classify(error) === from ? to : classify(error),
});

/** Each fault, and the case that must catch it. */
const FAULTS: Record<string, [caughtBy: string, Fault]> = {
  "commits each statement of a batch": ["a batch that fails", ({ query }) => ({ batch: inTurn(query) })],
  "never begins a transaction": [
    "a save that fails on its last child",
    ({ query }) => ({ transaction: (work) => work({ run: inTurn(query) }) }),
  ],
  "commits when the work rejects": ["a transaction whose work rejects", ({ query }, db) => ({
    transaction: (work) => (db.exec("begin"), work({ run: inTurn(query) }).finally(() => db.exec("commit"))),
  })],
  "hides a refused commit": ["a commit that is refused", ({ transaction }) => ({
    async transaction(work, options) {
      let outcome: ReturnType<typeof work> | undefined;
      await transaction((session) => outcome = work(session), options).catch(() => {});
      return outcome!;
    },
  })],
  "goes on after a failed statement": ["a session stops", ({ query, transaction }) => ({
    transaction: (work, options) =>
      transaction(() => work({ run: (all) => Promise.all(all.map((one) => query(one, false))) }), options),
  })],
  "ignores savepoints": [
    "a savepoint undoes",
    intercepting((statement, run) =>
      run(/savepoint/.test(statement.sql) ? { sql: "select 1", params: [] } : statement)
    ),
  ],
  "lets other calls into a transaction": ["calls made beside", () => ({ exclusive: undefined })],
  "rounds the integers that it binds": [
    "big integers",
    binding((param) => typeof param === "bigint" ? Number(param) : param),
  ],
  "rounds the integers that it reads": [
    "an integer of 64 bits",
    reading((value) => typeof value === "bigint" ? Number(value) : value),
  ],
  "rounds doubles to 15 digits": [
    "doubles",
    binding((param) => typeof param === "number" && param < 1e300 ? Number(param.toPrecision(15)) : param),
  ],
  "cuts times to milliseconds": [
    "ISO times",
    binding((param) => typeof param === "string" ? param.replace(/(\.\d{3})\d{3}Z/g, "$1Z") : param),
  ],
  "normalises text": ["text is kept", binding((param) => typeof param === "string" ? param.normalize() : param)],
  "binds empty bytes as NULL": [
    "bytes are kept",
    binding((param) => param instanceof Uint8Array && !param.length ? null : param),
  ],
  "parses JSON": ["JSON stays text", reading((value) => /^[[{]/.test(String(value)) ? JSON.parse(`${value}`) : value)],
  "counts no rows": ["a session gives each", answering(() => ({ count: 0 }))],
  "merges columns of one name": ["a query gives", answering(({ columns }) => ({ columns: [...new Set(columns)] }))],
  "leaves foreign keys off": ["a broken reference", (_, db) => (db.exec("pragma foreign_keys = off"), {})],
  "would retry a duplicate key": ["a duplicate key", classing("unique", "retry")],
  "takes a missing value for a failed check": ["a missing value", classing("notNull", "check")],
  "takes a refusal for a lost connection": ["a statement that the database refuses", classing("other", "lost")],
  "drops the database's message": [
    "a batch that the dialect stops",
    intercepting((statement, run) => run(statement).catch((cause) => Promise.reject(new Error("failed", { cause })))),
  ],
};

const caseNamed = (start: string) => conformance.find(({ name }) => name.startsWith(start))!;

for (const [name, [caughtBy, fault]] of Object.entries(FAULTS)) {
  Deno.test(`the suite catches a driver that ${name}`, async () => {
    await assert.rejects(caseNamed(caughtBy).run(() => openSqlite(fault)), /^\w*Error: (Wrong|Expected|Cannot read)/);
  });
}

Deno.test("the suite passes a driver that is intercepted but not broken", async () => {
  for (const { run } of conformance) await run(() => openSqlite(intercepting((statement, run) => run(statement))));
});

Deno.test("a case closes its driver when it passes and when it fails", async () => {
  const { run } = caseNamed("a session gives each"), opened: DatabaseSync[] = [];
  await run(() => openSqlite((_, db) => (opened.push(db), {})));
  await assert.rejects(run(() => openSqlite((sound, db) => (opened.push(db), answering(() => ({ count: 0 }))(sound)))));
  assert.deepEqual(opened.map((db) => db.isOpen), [false, false]);
});
