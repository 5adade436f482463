// A whole driver, on the SQLite that Deno and newer Node versions ship. The SQL comes from libsqlDialect.
import type { DatabaseSync } from "node:sqlite";
import type { Driver, Failure, Result, Statement } from "@rootball/core";
import { libsqlDialect } from "@rootball/core/libsql";

/** SQLite's extended result codes, then the primary ones that stand for the rest. */
const FAILURES: Record<number, Failure> = {
  1555: "unique",
  2067: "unique",
  787: "foreignKey",
  1299: "notNull",
  19: "check",
  5: "retry",
  6: "retry",
};

export function nodeSqliteDriver(db: DatabaseSync): Driver {
  function execute({ sql, params }: Statement): Result {
    const statement = db.prepare(sql), columns = statement.columns().map(({ name }) => name);
    statement.setReadBigInts(true);
    statement.setReturnArrays(true);
    if (!columns.length) return { columns, rows: [], count: Number(statement.run(...params).changes) };
    const rows = statement.all(...params) as unknown as unknown[][];
    return { columns, rows, count: rows.length };
  }

  // Not db.exec(), whose errors have no errcode in Deno.
  const control = (sql: string) => db.prepare(sql).run();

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
    classify(error) {
      const { errcode } = Object(error);
      return FAILURES[errcode] ?? FAILURES[errcode & 0xff] ?? "other";
    },
  };
}
