// A whole driver, on the SQLite that Deno and newer Node versions ship. The SQL comes from libsqlDialect.
import type { DatabaseSync } from "node:sqlite";
import type { Driver, Failure, Result, Statement } from "@rootball/core";
import { libsqlDialect } from "@rootball/core/libsql";

/** SQLite's extended result codes, then the primary ones that stand for the rest. */
const FAILURES: Record<number, Failure> = {
  1555: "unique", // SQLITE_CONSTRAINT_PRIMARYKEY
  2067: "unique", // SQLITE_CONSTRAINT_UNIQUE
  787: "foreignKey", // SQLITE_CONSTRAINT_FOREIGNKEY
  1299: "notNull", // SQLITE_CONSTRAINT_NOTNULL
  19: "check", // SQLITE_CONSTRAINT
  5: "retry", // SQLITE_BUSY
  6: "retry", // SQLITE_LOCKED
};

function classify(error: unknown): Failure {
  const { errcode = 0 }: { errcode?: number } = Object(error);
  const primaryCode = errcode & 0xff;
  return FAILURES[errcode] ?? FAILURES[primaryCode] ?? "other";
}

export function nodeSqliteDriver(db: DatabaseSync): Driver {
  function execute({ sql, params }: Statement): Result {
    const statement = db.prepare(sql);
    const columns = statement.columns().map(({ name }) => name);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    if (columns.length === 0) {
      const { changes } = statement.run(...params);
      return { columns, rows: [], count: Number(changes) };
    }
    // The types of node:sqlite do not know that the rows are now arrays.
    const rows = statement.all(...params) as unknown as unknown[][];
    return { columns, rows, count: rows.length };
  }

  // Not db.exec(), whose errors have no errcode in Deno.
  function control(sql: string): void {
    db.prepare(sql).run();
  }

  return {
    dialect: libsqlDialect,
    // There is one connection, so the store must keep other calls out of an open transaction.
    exclusive: { client: db },
    query: (statement) => Promise.try(execute, statement),
    async transaction(work, { readOnly }) {
      control(readOnly ? "begin" : "begin immediate");
      try {
        const value = await work({ run: (statements) => Promise.try(() => statements.map(execute)) });
        control("commit");
        return value;
      } finally {
        // Some errors end the transaction themselves, and a refused commit leaves it open.
        if (db.isTransaction) control("rollback");
      }
    },
    classify,
  };
}
