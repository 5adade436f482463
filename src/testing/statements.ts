// What a driver's methods give for statements that succeed.
import * as z from "zod";
import type { Result } from "../seam/driver.ts";
import { sql } from "../sql/fragment.ts";
import { createStore } from "../store/store.ts";
import { type Cases, expectEqual } from "./checks.ts";
import { CREATE_NOTES, expectNotes, plain, read, SELECT_NOTES, textOf, write } from "./database.ts";

/** Writes of three rows, none, one that is given back, and two; then a read of what is left. */
const WRITES = [
  "insert into notes (id) values (1), (2), (3)",
  "update notes set id = 9 where id = 8",
  "update notes set id = 4 where id = 3 returning id",
  "delete from notes where id < 3",
  SELECT_NOTES,
];

function expectResults(results: Result[]): void {
  expectEqual("rows of each statement", results.map(textOf), [[], [], [["4"]], [], [["4"]]]);
  expectEqual("count of each write", results.slice(0, -1).map(({ count }) => count), [3, 0, 1, 2]);
}

export const statementCases: Cases = {
  async "a query gives its values by position, under names that may repeat"(driver) {
    const result = await read(driver, `select 'a' as "sameName", 'b' as "sameName", 'c' as snake_case`);
    expectEqual("columns", result.columns, ["sameName", "sameName", "snake_case"]);
    expectEqual("rows", textOf(result), [["a", "b", "c"]]);
  },

  async "a query without rows still names its columns"(driver) {
    for (const stale of [false, true]) {
      const result = await driver.query(plain("select 1 as id where 1 = 0"), stale);
      expectEqual("result", [result.columns, textOf(result)], [["id"], []]);
    }
  },

  async "JSON stays text, and NULL differs from empty text"(driver) {
    const array = driver.dialect.array(["1"]);
    const { rows } = await read(driver, `select '{"a":1}', '', null, ${array}`);
    expectEqual("values", Array.from(rows[0] ?? []), ['{"a":1}', "", null, "[1]"]);
  },

  async "placeholders bind by number, in any order and more than once"(driver) {
    const values = [2, 1, 2].map((n) => `cast(${driver.dialect.placeholder(n)} as text)`);
    const result = await driver.query({ sql: `select ${values.join(", ")}`, params: ["one", "two"] }, false);
    expectEqual("rows", textOf(result), [["two", "one", "two"]]);
  },

  async "an integer of 64 bits is bound and read without rounding"(driver) {
    const store = createStore(driver);
    const large = 2n ** 63n - 1n;
    await write(driver, "create table amounts (amount bigint)");
    await store.execute(sql`insert into amounts (amount) values (${large})`);
    expectEqual("integer", await store.value(z.bigint(), sql`select amount from amounts`), large);
  },

  async "a batch gives each statement's rows and count, in order"(driver) {
    await write(driver, CREATE_NOTES);
    expectResults(await write(driver, ...WRITES));
    await expectNotes(driver, "after the batch", [4]);
  },

  async "a session gives each statement's rows and count, in order"(driver) {
    await write(driver, CREATE_NOTES);
    expectResults(await driver.transaction((session) => session.run(WRITES.map(plain)), {}));
  },
};
