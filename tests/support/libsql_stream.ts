/** One stream of libSQL's protocol (Hrana 2): its requests, run on one SQLite connection. */

import { Buffer } from "node:buffer";
import { setTimeout as sleep } from "node:timers/promises";
import type Database from "libsql";
import { type Parser, splitStatements } from "./libsql_parser.ts";

type Value =
  | { type: "null" }
  | { type: "integer" | "text"; value: string }
  | { type: "float"; value: number }
  | { type: "blob"; base64: string };
type SqlSource = { sql?: string; sql_id?: number };
type Statement = SqlSource & { args?: Value[]; named_args?: { name: string; value: Value }[]; want_rows?: boolean };
type Condition =
  | { type: "ok" | "error"; step: number }
  | { type: "not"; cond: Condition }
  | { type: "and" | "or"; conds: Condition[] };
type Step = { condition?: Condition; stmt: Statement };
type BatchResult = { step_results: unknown[]; step_errors: unknown[] };

/** One entry of a pipeline. */
export type StreamRequest =
  | { type: "execute"; stmt: Statement }
  | { type: "batch"; batch: { steps: Step[] } }
  | { type: "sequence" } & SqlSource
  | { type: "store_sql"; sql_id: number; sql: string }
  | { type: "close_sql"; sql_id: number }
  | { type: "close" };

/** How the server behaves. A test may change it at any time. */
export interface Conditions {
  /** The most bytes in a string or a blob. Unlike the real server, it sees only those that are bound or selected. */
  maxString: number;
  /** The most bytes of values in the answer to one statement or batch. */
  maxResponse: number;
  /** Refuses every statement, as a server does for a database that is over its quota. */
  blocked: boolean;
  /** Makes it a replica, which answers plain reads from this connection and passes all else on to the primary. */
  replica?: Database.Database | undefined;
}

/** The server stores no longer SQL. */
const MAX_STORED_SQL = 5000;

/** What a stream needs from its server. */
export interface StreamHost {
  parser: Parser;
  conditions: Conditions;
  /** Milliseconds to wait for another stream's write lock. */
  lockTimeout: number;
  acquire(): Database.Database;
  release(connection: Database.Database, reusable: boolean): void;
}

/** The state behind a baton. */
export class Stream {
  #host: StreamHost;
  #connection: Database.Database | undefined;
  #stored = new Map<number | undefined, string>();
  /** Set from the loss of its lock until it has been told. */
  #timedOut = false;
  /** Of the request that is being run: whether the replica answers it, and the bytes of its answer so far. */
  #onReplica = false;
  #answered = 0;
  /** Whether it is waiting for the lock of another. */
  waiting = false;

  constructor(host: StreamHost) {
    this.#host = host;
    this.#connection = host.acquire();
  }

  get open(): boolean {
    return this.#connection !== undefined;
  }

  /** Ends the stream and rolls back its open transaction. */
  close(reusable = true): void {
    if (this.#connection?.inTransaction) this.#connection.exec("rollback");
    if (this.#connection) this.#host.release(this.#connection, reusable);
    this.#connection = undefined;
  }

  /** Rolls back its transaction, as for a writer that has waited too long. Only its next request is told. */
  loseLock(): void {
    if (!this.#connection?.inTransaction) return;
    this.#connection.exec("rollback");
    this.#timedOut = true;
  }

  /** Runs one request and gives its entry in the pipeline's results. */
  async handle(request: StreamRequest): Promise<unknown> {
    if (request.type === "store_sql" && Buffer.byteLength(request.sql) > MAX_STORED_SQL) {
      return {
        type: "error",
        error: { code: "SQL_STORE_TOO_LARGE", message: "The statement is too large to be stored" },
      };
    }
    this.#answered = 0;
    try {
      this.#onReplica = this.#isForReplica(request);
      const result = await this.#run(request);
      // A replica counts an answer that the primary has already finished.
      this.#checkAnswerSize();
      return { type: "ok", response: { type: request.type, result } };
    } catch (error) {
      return { type: "error", error: this.#encodeError(error) };
    } finally {
      if (request.type === "execute" || request.type === "batch") this.#timedOut = false;
    }
  }

  /** A replica answers a request that only reads, and that neither finds a transaction open nor leaves one. */
  #isForReplica(request: StreamRequest): boolean {
    if (!this.#host.conditions.replica || this.#connection?.inTransaction) return false;
    const steps = request.type === "batch" ? request.batch.steps : request.type === "execute" ? [request] : [];
    const texts = steps.flatMap(({ stmt }) => this.#parse(stmt));
    const begins = texts.some((text) => /^begin/i.test(text)), ends = texts.some((text) => /^commit/i.test(text));
    const onlyReads = (text: string) => /^(select|with(?![^]*\breturning\b)|begin|commit|rollback$)/i.test(text);
    return texts.every(onlyReads) && (ends || !begins);
  }

  #checkAnswerSize(): void {
    if (this.#answered > this.#host.conditions.maxResponse) {
      throw failure("RESPONSE_TOO_LARGE", "Response is too large");
    }
  }

  /** A replica passes on the primary's message, without its code. */
  #encodeError(error: unknown): { code: string; message: string } {
    const encoded = encodeError(error);
    const isProxied = this.#host.conditions.replica && !this.#onReplica && encoded.code !== "RESPONSE_TOO_LARGE";
    if (!isProxied) return encoded;
    const message = encoded.code === "TRANSACTION_TIMEOUT" ? "Transaction timed-out" : (error as Error).message;
    return { code: "PROXY_ERROR", message: `error executing a request on the primary: ${message}` };
  }

  async #run(request: StreamRequest): Promise<unknown> {
    switch (request.type) {
      case "execute":
        return await this.#execute(request.stmt);
      case "batch":
        return await this.#batch(request.batch.steps);
      case "sequence":
        for (const sql of this.#parse(request)) await this.#execute({ sql });
        return;
      case "store_sql":
        return void this.#stored.set(request.sql_id, request.sql);
      case "close_sql":
        return void this.#stored.delete(request.sql_id);
      case "close":
        return this.close();
      default:
        throw failure("UNSUPPORTED", `The test server has no request "${(request as StreamRequest).type}"`);
    }
  }

  async #batch(steps: Step[]): Promise<BatchResult> {
    // A statement that does not parse refuses the whole batch, before any step runs.
    for (const { stmt } of steps) this.#parse(stmt);
    const batch: BatchResult = { step_results: steps.map(() => null), step_errors: steps.map(() => null) };
    for (const [index, { condition, stmt }] of steps.entries()) {
      if (condition && !holds(condition, batch)) continue;
      try {
        batch.step_results[index] = await this.#execute(stmt);
      } catch (error) {
        batch.step_errors[index] = this.#encodeError(error);
      }
      // A primary stops there, and leaves the transaction open.
      if (!this.#host.conditions.replica) this.#checkAnswerSize();
    }
    return batch;
  }

  #parse(source: SqlSource): string[] {
    const text = source.sql ?? this.#stored.get(source.sql_id);
    if (text === undefined) throw failure("SQL_NOT_FOUND", `SQL text ${source.sql_id} not found`);
    const statements = splitStatements(text);
    for (const statement of statements) {
      const refusal = this.#host.parser(statement);
      if (refusal) throw failure("SQL_PARSE_ERROR", `SQL string could not be parsed: ${refusal} in ${statement}`);
    }
    return statements;
  }

  async #execute(statement: Statement): Promise<unknown> {
    const [sql, ...more] = this.#parse(statement);
    if (sql === undefined) throw failure("SQL_NO_STATEMENT", "SQL string does not contain any statement");
    if (more.length > 0) throw failure("SQL_MANY_STATEMENTS", "SQL string contains more than one statement");
    const { blocked, replica, maxString } = this.#host.conditions;
    if (this.#timedOut) throw failure("TRANSACTION_TIMEOUT", "Transaction timed out");
    if (blocked) throw failure("BLOCKED", "Operation was blocked: the quota is used up");
    sizeOf(statement.args ?? [], maxString);
    const connection = this.#onReplica && replica ? replica : this.#connected();
    const prepared = connection.prepare(sql).safeIntegers(true);
    const deadline = performance.now() + this.#host.lockTimeout;
    while (true) {
      try {
        const result = runPrepared(prepared, sql, statement);
        this.#answered += sizeOf(result.rows.flat(), maxString);
        return result;
      } catch (error) {
        const { code } = error as { code?: string };
        if (!code?.startsWith("SQLITE_BUSY")) throw error;
        // A statement that met SQLITE_BUSY stays in progress and blocks every later commit on its connection. So it is
        // this very statement that is retried, and giving up costs the connection.
        if (code !== "SQLITE_BUSY" || performance.now() > deadline) {
          this.close(false);
          throw error;
        }
      }
      this.waiting = true;
      await sleep(2);
      this.waiting = false;
      this.#connected();
    }
  }

  #connected(): Database.Database {
    if (!this.#connection) throw failure("STREAM_EXPIRED", "The stream has expired");
    return this.#connection;
  }
}

/** The bytes of some values. It fails as SQLite does if one has more than `maxString`. */
function sizeOf(values: Value[], maxString: number): number {
  let total = 0;
  for (const value of values) {
    const size = value.type === "text"
      ? Buffer.byteLength(value.value)
      : value.type === "blob"
      ? Buffer.byteLength(value.base64, "base64")
      : 8;
    if (size > maxString) throw failure("SQLITE_TOOBIG", "string or blob too big");
    total += size;
  }
  return total;
}

function runPrepared(prepared: Database.Statement<unknown[]>, sql: string, statement: Statement) {
  const args = statement.named_args?.length
    ? Object.fromEntries(statement.named_args.map(({ name, value }) => [name.replace(/^[:@$]/, ""), decode(value)]))
    : (statement.args ?? []).map(decode);
  const cols = prepared.columns().map(({ name, type }) => ({ name, decltype: type }));
  if (cols.length === 0) {
    const { changes, lastInsertRowid } = prepared.run(args);
    return { cols, rows: [], affected_row_count: changes, last_insert_rowid: String(lastInsertRowid) };
  }
  const rows = prepared.raw(true).all(args) as unknown[][];
  return {
    cols,
    rows: statement.want_rows === false ? [] : rows.map((row) => row.map(encode)),
    affected_row_count: /\breturning\b/i.test(sql) ? rows.length : 0,
  };
}

function holds(condition: Condition, batch: BatchResult): boolean {
  switch (condition.type) {
    case "ok":
      return batch.step_results[condition.step] !== null;
    case "error":
      return batch.step_errors[condition.step] !== null;
    case "not":
      return !holds(condition.cond, batch);
    case "and":
      return condition.conds.every((part) => holds(part, batch));
    case "or":
      return condition.conds.some((part) => holds(part, batch));
  }
}

function decode(value: Value): unknown {
  if (value.type === "null") return null;
  if (value.type === "blob") return Buffer.from(value.base64, "base64");
  return value.type === "integer" ? BigInt(value.value) : value.value;
}

function encode(value: unknown): Value {
  if (value === null) return { type: "null" };
  if (typeof value === "bigint") return { type: "integer", value: String(value) };
  if (typeof value === "number") return { type: "float", value };
  if (typeof value === "string") return { type: "text", value };
  return { type: "blob", base64: Buffer.from(value as Uint8Array).toString("base64") };
}

function failure(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

/** SQLite's extended codes, such as SQLITE_CONSTRAINT_UNIQUE, do not cross HTTP. */
function encodeError(error: unknown): { code: string; message: string } {
  const { code, message } = error as { code?: string; message: string };
  const primary = code?.match(/^SQLITE_[A-Z]+/)?.[0];
  return primary ? { code: primary, message: `SQLite error: ${message}` } : { code: code || "INTERNAL", message };
}
