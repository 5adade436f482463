import assert from "node:assert/strict";
import {
  ConstraintError,
  createStore,
  type DatabaseError,
  NotFoundError,
  OptimisticLockError,
  type Store,
} from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { contents, errorOf, KINDS, range, unversioned, versioned, wholeOf } from "../support/carts.ts";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";
import { matrix } from "../support/matrix.ts";

/** The full 2,000 updates run once in the matrix. */
const isDefaultCell = matrix.client === 4 && !matrix.poolerUrl && !matrix.major;

/** Stores on connections of their own. A local libSQL database is shared through its one client. */
function rivals(db: TestDatabase, count: number): Store[] {
  return range(count).map(() =>
    createStore(
      db.kind === "postgres"
        ? postgresDriver(db.connect({ max: 1 }))
        : libsqlDriver(db.server ? db.connect() : db.client),
    )
  );
}

const count = (errors: unknown[], type?: abstract new (...args: never[]) => unknown) =>
  errors.filter((error) => type ? error instanceof type : error === undefined).length;

for (const [kind, definition] of KINDS) {
  testEach(`modify ${kind} loses no update of a counter inside a child`, async (db) => {
    const carts = await db.repository(definition), each = db.kind === "postgres" && isDefaultCell ? 250 : 25;
    await carts.insert({ id: 1, ...contents(0) });
    const seen = await Promise.all(
      rivals(db, 8).map(async (store) => {
        const values: number[] = [];
        for (const _ of range(each)) {
          const cart = await store.repository(definition).modify(1, ({ lines }) => void lines[0]!.quantity++);
          values.push(cart.lines[0]!.quantity);
        }
        return values;
      }),
    );
    assert.equal((await carts.getById(1)).lines[0]!.quantity, 8 * each);
    assert.equal(new Set(seen.flat()).size, 8 * each);
  });

  testEach(`readers never see half a save ${kind}`, async (db) => {
    const carts = await db.repository(definition), stores = rivals(db, 5), seen = new Set<number>();
    await carts.insertAll([1, 2].map((id) => ({ id, ...contents(0) })));
    let writing = true;
    const writers = Promise.all(
      stores.slice(0, 2).map(async (store, w) => {
        const mine = store.repository(definition);
        for (const i of range(25)) {
          const both = (await mine.find()).map((cart) => Object.assign(cart, contents(100 * w + i + 1)));
          const error = await errorOf(mine.saveAll(both, { strategy: i % 2 ? "diff" : "reinsert" }));
          if (error && !(error instanceof OptimisticLockError)) throw error;
        }
      }),
    ).finally(() => writing = false);
    const readers = stores.slice(2).map(async (store, r) => {
      while (writing) {
        const [a, b] = await (r
          ? store.repository(definition).find()
          : store.transaction((tx) =>
            tx.repository(definition).find({ lock: "share" })
          ));
        assert.equal(wholeOf(a!), wholeOf(b!));
        seen.add(wholeOf(a!));
      }
    });
    await Promise.all([writers, ...readers]);
    assert.ok(seen.size > 1);
  });

  testEach(`saveAll and deleteAll ${kind} over the same roots in opposite order do not deadlock`, async (db) => {
    const carts = await db.repository(definition), stores = rivals(db, 2), ids = range(30);
    for (const round of range(6)) {
      const drafts = ids.map((id) => ({ id, ...contents(0) }));
      const inOrder = <T>(items: T[], i: number) => i ? items.toReversed() : items;
      const inserts = await Promise.all(
        stores.map((store, i) => errorOf(store.repository(definition).insertAll(inOrder(drafts, i)))),
      );
      assert.deepEqual([count(inserts), count(inserts, ConstraintError)], [1, 1]);

      const loaded = await Promise.all(stores.map((store) => store.repository(definition).find()));
      const errors = await Promise.all(stores.map((store, i) => {
        const mine = store.repository(definition), all = inOrder(loaded[i]!, i);
        return errorOf(
          i && round % 2 ? mine.deleteAll(all) : mine.saveAll(all.map((cart) => Object.assign(cart, contents(i + 1)))),
        );
      }));
      assert.ok(count(errors) > 0);
      assert.equal(
        count(errors) + count(errors, OptimisticLockError) + count(errors, NotFoundError),
        2,
        String(errors),
      );
      assert.ok(new Set((await carts.find()).map(wholeOf)).size <= 1);
      await carts.clear();
    }
  });

  testEach(`transfers ${kind} under locks keep their sum`, async (db) => {
    const carts = await db.repository(definition);
    await carts.insertAll(range(3).map((id) => ({ id, ...contents(100) })));
    await Promise.all(
      rivals(db, 4).map(async (store, w) => {
        for (const i of range(9)) {
          await store.transaction(async (tx) => {
            const inside = tx.repository(definition);
            const [from, to] = await inside.findAllById([i % 3, (i + 1 + w % 2) % 3], { lock: "update" });
            from!.lines[0]!.quantity -= w + 1;
            to!.lines[0]!.quantity += w + 1;
            await inside.save(from!);
            await inside.save(to!);
          });
        }
      }),
    );
    assert.deepEqual((await carts.find()).map(({ lines }) => lines[0]!.quantity), [100, 100, 100]);
  });
}

testEach("of saves from one version that each edit another row, exactly one is written", async (db) => {
  const carts = await db.repository(versioned), stores = rivals(db, 6);
  const lines = range(6).map((i) => ({ sku: `sku ${i}`, quantity: 0, notes: [] }));
  await carts.insert({ id: 1, owner: "Ada", lines });
  const loaded = await Promise.all(stores.map((store) => store.repository(versioned).getById(1)));
  const errors = await Promise.all(stores.map((store, i) => {
    loaded[i]!.lines[i]!.quantity = i + 1;
    return errorOf(store.repository(versioned).save(loaded[i]!));
  }));
  assert.deepEqual([count(errors), count(errors, OptimisticLockError)], [1, 5]);
  assert.deepEqual(await carts.getById(1), { ...loaded[errors.indexOf(undefined)], version: 2 });
});

testEach("50 parallel saves of one unversioned root leave one writer's children", async (db) => {
  const baskets = await db.repository(unversioned);
  await baskets.insert({ id: 1, ...contents(0) });
  const saved = await Promise.all(range(50).map((i) => baskets.save({ id: 1, ...contents(i + 1) })));
  assert.deepEqual(saved.map(wholeOf), range(50).map((i) => i + 1));
  assert.ok(wholeOf(await baskets.getById(1)) > 0);
});

testEach("50 parallel saves with a delete among them leave no row", async (db) => {
  const baskets = await db.repository(unversioned);
  await baskets.insert({ id: 1, ...contents(0) });
  const first = baskets.save({ id: 1, ...contents(99) });
  const errors = await Promise.all(
    range(50).map((i) =>
      errorOf(i === 25 ? first.then(() => baskets.deleteById(1)) : baskets.save({ id: 1, ...contents(i + 1) }))
    ),
  );
  assert.equal(count(errors) + count(errors, NotFoundError), 50, String(errors));
  for (const table of ["baskets", "baskets_lines", "baskets_lines_notes"]) {
    assert.deepEqual(await db.rows(`select * from ${table}`), []);
  }
});

testEach("racing upserts all succeed without a version, and one does with", async (db) => {
  const baskets = await db.repository(unversioned), carts = await db.repository(versioned), stores = rivals(db, 6);
  for (const id of range(8)) {
    await Promise.all(stores.map((store, i) => store.repository(unversioned).upsert({ id, ...contents(i) })));
    wholeOf(await baskets.getById(id));
    const errors = await Promise.all(
      stores.map((store, i) => errorOf(store.repository(versioned).upsert({ id, ...contents(i) }))),
    );
    assert.deepEqual([count(errors), count(errors, OptimisticLockError)], [1, 5]);
    assert.equal(wholeOf(await carts.getById(id)), errors.indexOf(undefined));
  }
});

testEach("parallel inserts each get their own database-made ids", async (db) => {
  const carts = await db.repository(versioned);
  const saved = await Promise.all(
    rivals(db, 6).map((store, i) => store.repository(versioned).saveAll(range(10).map((n) => contents(10 * i + n)))),
  );
  assert.deepEqual(saved.flat().map(wholeOf), range(60));
  assert.deepEqual(await carts.findAllById(saved.flat().map(({ id }) => id)), saved.flat());
});

testEach("20 overlapping transactions on one client each commit or roll back whole", async (db) => {
  const carts = await db.repository(versioned);
  await Promise.all(
    range(20).map((id) =>
      errorOf(db.store.transaction(async (tx) => {
        await tx.repository(versioned).insert({ id, ...contents(0) });
        await new Promise((resolve) => setTimeout(resolve, 1));
        await tx.repository(versioned).modify(id, (cart) => Object.assign(cart, contents(id)));
        if (id % 4 === 0) throw new Error("undo");
      }))
    ),
  );
  assert.deepEqual((await carts.find()).map(wholeOf), range(20).filter((id) => id % 4));
});

/** Resolves for all once `parties` have called it, and at once from then on. */
function barrier(parties: number): () => Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  return () => (--parties || resolve(), promise);
}

testPostgres("write skew under serializable is retryable, and retries resolves it", async (db) => {
  const carts = await db.repository(versioned);
  for (const retries of [0, 10]) {
    const meet = barrier(2);
    const errors = await Promise.all(
      range(2).map((id) =>
        errorOf(db.store.transaction(async (tx) => {
          const none = !await tx.repository(versioned).exists();
          await meet();
          if (none) await tx.repository(versioned).insert({ id, ...contents(id) });
        }, { isolation: "serializable", retries }))
      ),
    );
    assert.deepEqual(errors.filter(Boolean).map((error) => (error as DatabaseError).retryable), retries ? [] : [true]);
    assert.equal(await carts.clear(), 1);
  }
});

testPostgres("a deadlock between two transactions is retried", async (db) => {
  const carts = await db.repository(versioned), meet = barrier(2);
  await carts.insertAll(range(2).map((id) => ({ id, ...contents(0) })));
  let runs = 0;
  await Promise.all(
    range(2).map((id) =>
      db.store.transaction(async (tx) => {
        const raise = (id: number) => tx.repository(versioned).modify(id, ({ lines }) => void lines[0]!.quantity++);
        runs++;
        await raise(id);
        await meet();
        await raise(1 - id);
      }, { retries: 5 })
    ),
  );
  assert.ok(runs > 2);
  assert.deepEqual((await carts.find()).map(({ lines }) => lines[0]!.quantity), [2, 2]);
});

testPostgres("modify loses nothing where the default isolation is serializable", async (db) => {
  const connection = { default_transaction_isolation: "serializable" } as const;
  const store = createStore(postgresDriver(db.connect({ max: 4, connection }, db.directUrl)));
  for (const [, definition] of KINDS) {
    await (await db.repository(definition)).insert({ id: 1, ...contents(0) });
    const carts = store.repository(definition);
    await Promise.all(range(20).map(() => carts.modify(1, ({ lines }) => void lines[0]!.quantity++)));
    assert.equal((await carts.getById(1)).lines[0]!.quantity, 20);
  }
});
