import assert from "node:assert/strict";
import {
  ConstraintError,
  createStore,
  DatabaseError,
  OptimisticLockError,
  QueryError,
  type QueryEvent,
  sql,
  type Store,
} from "@rootball/core";
import { z } from "zod";
import { contents, errorOf, KINDS, range, versioned, wholeOf } from "../support/carts.ts";
import { testEach, testLibsql, testPostgres } from "../support/databases.ts";

const add = (store: Store, id: number) => store.repository(versioned).insert({ id, ...contents(id) });
const idsIn = async (store: Store) => (await store.repository(versioned).find()).map(({ id }) => id);
const undo = new Error("undo");
const isUndo = (error: unknown) => error === undo;

testEach("a transaction commits what it did, and gives its callback's value untouched", async (db) => {
  await db.repository(versioned);
  const value = [Promise.resolve(1)];
  const returned = await db.store.transaction(async (tx) => {
    await add(tx, 1);
    assert.deepEqual(await idsIn(tx), [1]);
    assert.equal(await tx.transaction(() => value), value);
    return value;
  });
  assert.equal(returned, value);
  assert.deepEqual(await idsIn(db.store), [1]);
});

testEach("whatever a callback throws rolls it back, and comes out as it is", async (db) => {
  await db.repository(versioned);
  const lookalikes = ["ECONNRESET", "CONNECTION_CLOSED", "57P01", "23505", "SQLITE_BUSY"];
  for (
    const thrown of [
      undo,
      "text",
      undefined,
      ...lookalikes.map((code) => Object.assign(new Error(code), { code })),
    ]
  ) {
    let runs = 0;
    const work = async (tx: Store) => (runs++, await add(tx, 1), Promise.reject(thrown));
    await assert.rejects(db.store.transaction(work, { retries: 2 }), (error) => error === thrown);
    await db.store.transaction((tx) => assert.rejects(tx.transaction(work), (error) => error === thrown));
    assert.equal(runs, 2);
    assert.deepEqual(await idsIn(db.store), []);
  }
});

testEach("a savepoint that fails undoes itself and those inside it, and nothing else", async (db) => {
  await db.repository(versioned);
  await db.store.transaction(async (tx) => {
    await assert.rejects(tx.transaction(() => Promise.reject(undo)), isUndo);
    await add(tx, 1);
    await assert.rejects(
      tx.transaction(async (inner) => {
        await inner.transaction((deepest) => add(deepest, 2));
        await add(inner, 3);
        throw undo;
      }),
      isUndo,
    );
    await tx.transaction(async (inner) => {
      await assert.rejects(inner.transaction((deepest) => add(deepest, 4).then(() => Promise.reject(undo))), isUndo);
      await add(inner, 5);
    });
  });
  assert.deepEqual(await idsIn(db.store), [1, 5]);
});

for (const [kind, definition] of KINDS) {
  testEach(`a failed save ${kind} leaves none of its rows, even if its error is caught`, async (db) => {
    const carts = await db.repository(definition), table = kind === "with a version" ? "carts" : "baskets";
    await db.exec(`create unique index one_text on ${table}_lines_notes (text)`);
    const cart = await carts.insert({ id: 1, ...contents(1) }), broken = contents(2);
    broken.lines[1]!.notes.push({ text: "first 2" });
    await db.store.transaction(async (tx) => {
      const inside = tx.repository(definition);
      await assert.rejects(inside.save({ ...cart, ...broken }), { name: "ConstraintError", kind: "unique" });
      await assert.rejects(inside.insert({ id: 2, ...broken }), ConstraintError);
      await assert.rejects(tx.execute(sql`delete from nowhere`), DatabaseError);
      await inside.insert({ id: 3, ...contents(3) });
    });
    assert.deepEqual((await carts.find()).map(wholeOf), [1, 3]);
    assert.deepEqual(await carts.getById(1), cart);
  });
}

testEach("a failed read fails its transaction even if it is caught, unless it has a savepoint", async (db) => {
  await db.repository(versioned);
  const read = (tx: Store) => tx.value(z.int(), sql`select 1 from nowhere`);
  await assert.rejects(db.store.transaction(async (tx) => (await add(tx, 1), await errorOf(read(tx)))), /nowhere/);
  await db.store.transaction(async (tx) => (await errorOf(tx.transaction(read)), await add(tx, 2)));
  assert.deepEqual(await idsIn(db.store), [2]);
});

testEach("a deferred constraint fails the commit with a ConstraintError", async (db) => {
  await db.repository(versioned);
  await db.exec("create table claims (cart bigint references carts (id) deferrable initially deferred)");
  const claim = sql`insert into claims values (9)`, refused = { name: "ConstraintError", kind: "foreignKey" };
  await assert.rejects(db.store.transaction(async (tx) => (await add(tx, 1), await tx.execute(claim))), refused);
  await assert.rejects(db.store.execute(claim), refused);
  await add(db.store, 2);
  assert.deepEqual([await idsIn(db.store), await db.rows("select * from claims")], [[2], []]);
});

testLibsql("nothing runs after SQLite has itself rolled a transaction back", async (db) => {
  await db.repository(versioned);
  await db.exec(`create trigger no before insert on carts when new.id = 2 begin select raise(rollback, 'not 2'); end`);
  await assert.rejects(
    db.store.transaction(async (tx) => {
      for (const id of [1, 2, 3]) await errorOf(add(tx, id));
    }),
    { name: "DatabaseError", retryable: false, message: /whole transaction was rolled back.*not 2/ },
  );
  assert.deepEqual(await idsIn(db.store), []);
});

testEach("a tx is refused after its end", async (db) => {
  await db.repository(versioned);
  const ended: Store[] = [await db.store.transaction((tx) => tx)];
  await errorOf(db.store.transaction((tx) => (ended.push(tx), Promise.reject(undo))));
  await db.store.transaction(async (tx) => {
    ended.push(await tx.transaction((inner) => inner));
    for (const each of ended) {
      for (
        const call of [add(each, 1), idsIn(each), each.execute(sql`delete from carts`), each.transaction(() => 1)].map(
          errorOf,
        )
      ) {
        assert.ok(await call instanceof QueryError);
      }
    }
  });
  assert.deepEqual(await idsIn(db.store), []);
});

testEach("a call that was not awaited either commits with its transaction or is refused", async (db) => {
  await db.repository(versioned);
  const calls: Promise<unknown>[] = [];
  await db.store.transaction(async (tx) => {
    calls.push(errorOf(add(tx, 0)));
    await idsIn(tx);
    calls.push(errorOf(tx.transaction((inner) => add(inner, 1))), errorOf(add(tx, 2)));
  });
  const errors = await Promise.all(calls);
  assert.ok(errors.every((error) => error === undefined || error instanceof QueryError));
  assert.deepEqual(await idsIn(db.store), range(3).filter((id) => !errors[id]));
});

testEach("concurrent calls on one tx do not undo each other", async (db) => {
  await db.repository(versioned);
  await db.store.transaction((tx) =>
    Promise.all(
      range(30).map((id) =>
        id % 3 === 0 ? add(tx, id) : errorOf(tx.transaction(async (inner) => {
          await Promise.all([add(inner, id), idsIn(inner)]);
          if (id % 3 === 1) await add(inner, id);
        }))
      ),
    )
  );
  assert.deepEqual((await db.store.repository(versioned).find()).map(wholeOf), range(30).filter((id) => id % 3 !== 1));
});

testEach("a read-only transaction reads, and refuses writes", async (db) => {
  await db.repository(versioned);
  await add(db.store, 1);
  const refusesWrites = async (tx: Store) => {
    await assert.rejects(add(tx, 2), QueryError);
    await assert.rejects(tx.transaction((inner) => inner.repository(versioned).deleteById(1)), QueryError);
    assert.deepEqual(await idsIn(tx), [1]);
  };
  await db.store.transaction(refusesWrites, { readOnly: true });
  await db.store.transaction(async (tx) => (await tx.transaction(refusesWrites, { readOnly: true }), add(tx, 3)));
  assert.deepEqual(await idsIn(db.store), [1, 3]);
});

testPostgres("isolation and readOnly reach the server, and end with the transaction", async (db) => {
  const store = createStore(db.driver),
    setting = (on: Store, name: string) => on.value(z.string(), sql`select current_setting(${`transaction_${name}`})`);
  for (const isolation of ["read committed", "repeatable read", "serializable"] as const) {
    for (const readOnly of [true, false]) {
      const both = async (tx: Store) => [await setting(tx, "isolation"), await setting(tx, "read_only")];
      assert.deepEqual(await store.transaction(both, { isolation, readOnly }), [isolation, readOnly ? "on" : "off"]);
      assert.deepEqual(await both(store), ["read committed", "off"]);
    }
  }
});

testEach("bad options are refused before anything runs", async (db) => {
  const work = () => assert.fail("it ran");
  for (
    const options of [{ isolation: "serializable; commit" }, { retries: -1 }, { retries: 1.5 }, { readonly: true }]
  ) {
    await assert.rejects(db.store.transaction(work, options as never), QueryError);
  }
  await db.store.transaction((tx) => assert.rejects(tx.transaction(work, { isolation: "serializable" }), QueryError));
  for (const queueTimeout of [-1, NaN, "5"]) {
    assert.throws(() => createStore(db.driver, { queueTimeout } as never), QueryError);
  }
});

testEach("retries runs a transaction again after a conflict, that many times at most", async (db) => {
  const carts = await db.repository(versioned), stale = await add(db.store, 1);
  await carts.modify(1, (cart) => Object.assign(cart, contents(2)));
  let runs = 0;
  const work = (succeedsOn: number) => async (tx: Store) => {
    await add(tx, 10 + ++runs);
    if (runs < succeedsOn) await tx.repository(versioned).save({ ...stale, ...contents(3) });
  };
  await assert.rejects(db.store.transaction(work(Infinity)), OptimisticLockError);
  await assert.rejects(db.store.transaction(work(Infinity), { retries: 2 }), OptimisticLockError);
  assert.equal(runs, 4);
  await db.store.transaction(work(6), { retries: 5 });
  assert.deepEqual(await idsIn(db.store), [1, 16]);
});

testEach("after a rollback, the same argument saves again", async (db) => {
  const carts = await db.repository(versioned), cart = Object.assign(await add(db.store, 1), contents(2));
  const copy = structuredClone(cart);
  await errorOf(db.store.transaction(async (tx) => (await tx.repository(versioned).save(cart), Promise.reject(undo))));
  assert.deepEqual(cart, copy);
  assert.deepEqual(await carts.save(cart), { ...copy, version: 2 });
});

for (const where of ["transaction", "savepoint", "savepoint's parent"]) {
  testEach(`a baseline from a ${where} that rolled back is forgotten`, async (db) => {
    const carts = await db.repository(versioned), first = await add(db.store, 1);
    let ghost = first;
    const save = async (tx: Store) => ghost = await tx.repository(versioned).save({ ...first, ...contents(2) });
    const doomed = async (tx: Store) => {
      await (where === "savepoint's parent" ? tx.transaction(save) : save(tx));
      throw undo;
    };
    await errorOf(db.store.transaction(where === "savepoint" ? (tx) => errorOf(tx.transaction(doomed)) : doomed));
    // Version 2 now exists with other rows than the ghost's, against which its save would look like no change.
    await carts.save({ ...first, ...contents(3) });
    await carts.save(ghost);
    assert.equal(wholeOf(await carts.getById(1)), 2);
  });
}

testEach("a baseline from a transaction that committed spares the fresh read", async (db) => {
  const carts = await db.repository(versioned), cart = await db.store.transaction((tx) => add(tx, 1));
  db.queries.length = 0;
  await carts.save(Object.assign(cart, contents(2)));
  assert.match(db.queries[0]!.sql, /^(with .*?)?update/);
});

testEach("a call on an outer tx from inside its savepoint fails after queueTimeout", async (db) => {
  await db.repository(versioned);
  await createStore(db.driver, { queueTimeout: 20 }).transaction((tx) =>
    tx.transaction(async (inner) => {
      await assert.rejects(add(tx, 1), { name: "DatabaseError", retryable: false, message: /innermost tx/ });
      await add(inner, 2);
    })
  );
  assert.deepEqual(await idsIn(db.store), [2]);
});

testLibsql("a call on the store from inside a transaction fails after queueTimeout", async (db) => {
  await db.repository(versioned);
  const store = createStore(db.driver, { queueTimeout: 20 });
  await store.transaction(async (tx) => {
    await assert.rejects(idsIn(store), { name: "DatabaseError", message: /20 ms.*tx/ });
    await assert.rejects(add(store, 1), DatabaseError);
    await add(tx, 2);
  });
  assert.deepEqual(await idsIn(store), [2]);
}, ["memory", "file"]);

testLibsql("a call waits past queueTimeout for a transaction that makes progress", async (db) => {
  await db.repository(versioned);
  const store = createStore(db.driver, { queueTimeout: 100 });
  const busy = store.transaction(async (tx) => {
    // This timer is always due before the queue's, however late both fire.
    for (const id of range(30)) await add(tx, id).then(() => new Promise((resolve) => setTimeout(resolve, 10)));
  });
  assert.deepEqual(await idsIn(store), range(30));
  await busy;
}, ["memory", "file"]);

testEach("onQuery gets each statement with its duration and error, but not transaction control", async (db) => {
  const events: QueryEvent[] = [], errors: unknown[] = [];
  const onQuery = (event: QueryEvent) => {
    events.push(event);
    throw undo;
  };
  const store = createStore(db.driver, { onQuery, onError: (error) => errors.push(error) });
  await store.transaction(async (tx) => {
    assert.equal(await tx.transaction((inner) => inner.value(z.string(), sql`select ${"fern"}`)), "fern");
    const error = await errorOf(tx.execute(sql`delete from nowhere`));
    assert.deepEqual(events.map((event) => [event.params, event.error]), [[["fern"], undefined], [[], error]]);
  });
  assert.deepEqual(events.map(({ sql }) => sql), [
    db.pick({ postgres: "select $1", libsql: "select ?1" }),
    "delete from nowhere",
  ]);
  assert.ok(events.every(({ duration }) => duration >= 0));
  assert.deepEqual(errors, [undo, undo]);
});
