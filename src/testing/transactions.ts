// That a driver's batches, transactions and savepoints are atomic and isolated.
import * as z from "zod";
import type { Store } from "../api/store.ts";
import { itemAt } from "../collections.ts";
import type { Session } from "../seam/driver.ts";
import { sql } from "../sql/fragment.ts";
import { createStore } from "../store/store.ts";
import { type Cases, expectEqual, failureOf } from "./checks.ts";
import { addNote, CREATE_NOTES, expectNotes, plain, SELECT_NOTES, textOf, write } from "./database.ts";

const ISOLATION_LEVELS = ["read committed", "repeatable read", "serializable"] as const;

/** For how many milliseconds a transaction stays open, so that calls beside it can go wrong. */
const OVERLAP = 50;

function add(store: Store, id: number): Promise<number> {
  return store.execute(sql`insert into notes (id) values (${id})`);
}

function count(store: Store): Promise<number> {
  return store.value(z.int(), sql`select count(*) from notes`);
}

async function rejects(call: Promise<unknown>): Promise<boolean> {
  const [outcome] = await Promise.allSettled([call]);
  return outcome.status === "rejected";
}

/** The notes that a session sees, or `undefined` if it refuses to read. */
async function notesIfReadable(session: Session): Promise<(string | null)[][] | undefined> {
  const [outcome] = await Promise.allSettled([session.run([plain(SELECT_NOTES)])]);
  return outcome.status === "fulfilled" ? textOf(itemAt(outcome.value, 0)) : undefined;
}

export const transactionCases: Cases = {
  async "a batch that fails writes nothing, and the next one works"(driver) {
    await write(driver, CREATE_NOTES);
    await failureOf("a batch with a duplicate key", write(driver, addNote(1), addNote(1), addNote(2)));
    await expectNotes(driver, "after a failed batch", []);
    await write(driver, addNote(3));
    await expectNotes(driver, "after the next batch", [3]);
  },

  async "a session stops at the first statement that fails"(driver) {
    await write(driver, CREATE_NOTES, addNote(1));
    let failed = false;
    let seen: unknown;
    await failureOf(
      "a transaction that throws",
      driver.transaction(async (session) => {
        failed = await rejects(session.run([addNote(1), addNote(2)].map(plain)));
        // A database may refuse everything after a failure, which stops the rest just as well.
        seen = await notesIfReadable(session);
        throw new Error("roll back");
      }, {}),
    );
    expectEqual("answer to whether the duplicate key failed", failed, true);
    expectEqual("rows after the failed statement", seen ?? [["1"]], [["1"]]);
  },

  async "a transaction sees its own writes, commits them and gives its work's value"(driver) {
    await write(driver, CREATE_NOTES);
    const value = await driver.transaction(async (session) => {
      await session.run([plain(addNote(1))]);
      const results = await session.run([plain(SELECT_NOTES)]);
      return { seen: results.map(textOf) };
    }, {});
    expectEqual("value", value, { seen: [[["1"]]] });
    await expectNotes(driver, "after the commit", [1]);
  },

  async "a transaction whose work rejects is rolled back, and rejects with the same error"(driver) {
    await write(driver, CREATE_NOTES);
    const thrown = new Error("roll back");
    const error = await failureOf(
      "a transaction that throws",
      driver.transaction(async (session) => {
        for (const id of [1, 2]) await session.run([plain(addNote(id))]);
        throw thrown;
      }, {}),
    );
    expectEqual("answer to whether it is the same error", Object.is(error, thrown), true);
    await expectNotes(driver, "after the rollback", []);
  },

  async "a commit that is refused rejects and writes nothing, and the next one works"(driver) {
    await write(
      driver,
      "create table notes (id integer primary key, next_id integer references notes (id) deferrable initially deferred)",
    );
    const store = createStore(driver);
    const error = await failureOf(
      "a commit with a broken deferred foreign key",
      store.transaction((tx) => tx.execute(sql`insert into notes (id, next_id) values (1, 2)`)),
    );
    expectEqual("error", [error.code, error.kind], ["CONSTRAINT", "foreignKey"]);
    await store.transaction((tx) => add(tx, 3));
    await expectNotes(driver, "after a refused commit and a good one", [3]);
  },

  async "a savepoint undoes its own writes only, also after a failed statement"(driver) {
    await write(driver, CREATE_NOTES);
    await createStore(driver).transaction(async (tx) => {
      await add(tx, 1);
      await failureOf(
        "a savepoint with a duplicate key",
        tx.transaction(async (inner) => {
          await inner.transaction((innermost) => add(innermost, 2));
          await add(inner, 1);
        }),
      );
      await tx.transaction((inner) => add(inner, 3));
    });
    await expectNotes(driver, "after the commit", [1, 3]);
  },

  async "calls made beside an open transaction neither see it nor share its rollback"(driver) {
    await write(driver, CREATE_NOTES);
    const store = createStore(driver);
    let beside: Promise<PromiseSettledResult<number>[]> | undefined;
    await failureOf(
      "a transaction that throws",
      store.transaction(async (tx) => {
        await add(tx, 1);
        // They may have to wait for this transaction, so it cannot wait for them without end.
        beside = Promise.allSettled([
          store.value(z.int(), sql`select count(*) from notes where id = 1`),
          add(store, 2),
        ]);
        await new Promise((resolve) => setTimeout(resolve, OVERLAP));
        throw new Error("roll back");
      }),
    );
    const settled = await beside;
    const outcomes = settled?.map((outcome) => outcome.status === "fulfilled" ? outcome.value : outcome.reason);
    expectEqual("[uncommitted rows read, rows written] beside the transaction", outcomes, [0, 1]);
    await expectNotes(driver, "after the rollback", [2]);
  },

  async "a transaction takes each isolation level and readOnly, which end with it"(driver) {
    await write(driver, CREATE_NOTES, addNote(1));
    const store = createStore(driver);
    for (const isolation of ISOLATION_LEVELS) {
      expectEqual(`count under ${isolation}`, await store.transaction(count, { isolation, readOnly: true }), 1);
    }
    await add(store, 2);
    await expectNotes(driver, "after a later write", [1, 2]);
  },
};
