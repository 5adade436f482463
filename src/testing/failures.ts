// What a driver's errors mean. A lost connection and a busy database cannot be provoked through the seam.
import type { Sql } from "../api/sql.ts";
import type { Failure } from "../seam/driver.ts";
import { sql } from "../sql/fragment.ts";
import { createStore } from "../store/store.ts";
import { STOP_MARK } from "../transactions/failures.ts";
import { type Case, type Cases, expectEqual, failureOf } from "./checks.ts";
import { read, write } from "./database.ts";

const TABLE = "create table stock (id integer primary key, sku text not null unique, " +
  "amount integer check (amount >= 0), part_of integer references stock (id))";

/** Each command breaks a constraint of the `kind`, by itself and in a transaction. */
function constraintCase(kind: Failure, ...commands: Sql[]): Case {
  return async (driver) => {
    await write(driver, TABLE, "insert into stock values (1, 'fern', 1, null), (2, 'moss', 1, 1)");
    const store = createStore(driver);
    for (const command of commands) {
      const alone = () => store.execute(command);
      const inTransaction = () => store.transaction((tx) => tx.execute(command));
      for (const run of [alone, inTransaction]) {
        const error = await failureOf(`a write that breaks a ${kind} constraint`, run());
        expectEqual(`class of "${error.message}"`, driver.classify(error.cause), kind);
      }
    }
  };
}

export const failureCases: Cases = {
  'a duplicate key is "unique"': constraintCase(
    "unique",
    sql`insert into stock values (1, 'ivy', 1, null)`,
    sql`insert into stock values (3, 'fern', 1, null)`,
  ),
  'a broken reference is "foreignKey"': constraintCase(
    "foreignKey",
    sql`insert into stock values (3, 'ivy', 1, 9)`,
    sql`delete from stock where id = 1`,
  ),
  'a missing value is "notNull"': constraintCase("notNull", sql`insert into stock values (3, null, 1, null)`),
  'a failed check is "check"': constraintCase("check", sql`insert into stock values (3, 'ivy', -1, null)`),

  async 'a statement that the database refuses is "other"'(driver) {
    for (const text of ["select from from", "select id from missing"]) {
      for (const run of [read, write]) {
        const error = await failureOf(`"${text}"`, run(driver, text));
        expectEqual(`class of "${error.message}"`, driver.classify(error), "other");
      }
    }
  },

  async 'a batch that the dialect stops is "other", and keeps the database\'s message'(driver) {
    const stop = `select ${driver.dialect.fail("probe", "7")}`;
    const error = await failureOf("the dialect's fail()", write(driver, stop));
    expectEqual(`class of "${error.message}"`, driver.classify(error), "other");
    const mark = STOP_MARK.exec(String(error.message))?.[0];
    expectEqual(`tag in "${error.message}"`, mark, "rootball:probe:7");
  },
};
