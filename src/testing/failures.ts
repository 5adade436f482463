// What a driver's errors mean. A lost connection and a busy database cannot be provoked through the seam.
import type { Sql } from "../api/sql.ts";
import { sql } from "../sql/fragment.ts";
import { createStore } from "../store/store.ts";
import { type Cases, expectEqual, failureOf, plain, write } from "./checks.ts";

const TABLE = "create table stock (id integer primary key, sku text not null unique, " +
  "amount integer check (amount >= 0), part_of integer references stock (id))";

function constraintCase(kind: string, ...commands: Sql[]): Cases[string] {
  return async (driver) => {
    await write(driver, TABLE, "insert into stock values (1, 'fern', 1, null), (2, 'moss', 1, 1)");
    const store = createStore(driver);
    for (const command of commands) {
      for (const run of [() => store.execute(command), () => store.transaction((tx) => tx.execute(command))]) {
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
      for (const run of [() => driver.query(plain(text), false), () => write(driver, text)]) {
        const error = await failureOf(`"${text}"`, run());
        expectEqual(`class of "${error.message}"`, driver.classify(error), "other");
      }
    }
  },

  async 'a batch that the dialect stops is "other", and keeps the database\'s message'(driver) {
    const error = await failureOf("the dialect's fail()", write(driver, `select ${driver.dialect.fail("probe", "7")}`));
    expectEqual(`class of "${error.message}"`, driver.classify(error), "other");
    expectEqual(`tag in "${error.message}"`, /rootball:\w+:\d/.exec(String(error.message))?.[0], "rootball:probe:7");
  },
};
