// Today's code opens what each release stored. A folder `format_<version>` holds the samples of one stored format, and
// the tables and cursors that its release made of them. Format 1 is that of commit 349ab2d.
//
// A failure here means that users' stored data would break, so mend the code and leave the fixtures alone. A release
// that stores something new gets a new folder, written by generate.ts.
import assert from "node:assert/strict";
import { createStore } from "@rootball/core";
import { drain, listFailed, type Message, outbox, retryFailed } from "@rootball/core/outbox";
import { verifySchema } from "@rootball/core/schema";
import { type TestDatabase, testEach } from "../support/databases.ts";
import { dropTables, insertsOf, structureOf, tablesOf } from "./dump.ts";
import { definitionsOf, fill, trailsOf } from "./fill.ts";
import { filesOf, type Format, trailName, type Trails } from "./format.ts";
import format1 from "./format_1/mod.ts";

const FORMATS = new Map<number, Format>([[1, format1]]);

for (const [version, format] of FORMATS) {
  const samples = Object.entries(format.samples);

  const testStored = (name: string, body: (db: TestDatabase) => Promise<void>) =>
    testEach(`format ${version}: ${name}`, async (db) => {
      await db.exec(await Deno.readTextFile(filesOf(version, db.kind).tables));
      await body(db);
    });

  const storedTrails = async (db: TestDatabase): Promise<Trails> =>
    JSON.parse(await Deno.readTextFile(filesOf(version, db.kind).cursors));

  testStored("the tables pass verifySchema, and load as the values that were saved", async (db) => {
    assert.deepEqual(await verifySchema(db.store, definitionsOf(format)), []);
    for (const [, { definition, stored }] of samples) {
      assert.deepEqual(await db.store.repository(definition).find(), stored);
    }
  });

  testStored("filters find the stored values", async (db) => {
    for (const [name, { definition, stored, filters }] of samples) {
      for (const [where, positions] of filters) {
        const found = await db.store.repository(definition).find({ where: where as never });
        const expected = positions.map((position) => stored[position]);
        assert.deepEqual({ name, where, found }, { name, where, found: expected });
      }
    }
  });

  testStored("saving what is stored writes nothing", async (db) => {
    const writes = await db.writes(await tablesOf(db), async () => {
      for (const [, { definition, stored }] of samples) {
        const repository = db.store.repository(definition);
        assert.deepEqual(await repository.updateAll(await repository.find()), stored);
        assert.deepEqual(await repository.updateAll(stored), stored);
      }
    });
    assert.deepEqual(writes, []);
  });

  testStored("stored aggregates can be edited and deleted", async (db) => {
    for (const [, { definition, stored, edited }] of samples) {
      const repository = db.store.repository(definition);
      const drafts = edited.map((value, i) => "version" in value ? { ...value, version: stored[i]!.version } : value);
      assert.deepEqual(await repository.updateAll(drafts), edited);
      assert.deepEqual(await repository.find(), edited);
      await repository.deleteAll(edited);
      assert.equal(await repository.count(), 0);
    }
  });

  testStored("the outbox delivers its pending events, and those set aside once they are retried", async (db) => {
    const store = createStore(db.driver, { outbox: outbox(), clock: () => format.outbox.later });
    const delivered = async () => {
      const messages: Message[] = [];
      await drain(store, (message) => void messages.push(message));
      return messages.sort((a, b) => a.id - b.id);
    };
    assert.deepEqual(await delivered(), format.outbox.pending);
    assert.deepEqual(await listFailed(store), format.outbox.setAside);
    await retryFailed(store);
    assert.deepEqual(await delivered(), format.outbox.retried);
    assert.deepEqual(await db.rows("select id from outbox"), []);
  });

  testStored("each kept cursor resumes its scroll", async (db) => {
    const trails = await storedTrails(db);
    for (const [name, { definition, stored, sorts }] of samples) {
      const repository = db.store.repository(definition);
      for (const orderBy of sorts) {
        const { order, cursors } = trails[trailName(name, orderBy)]!;
        assert.equal(cursors.length, stored.length - 1);
        for (const [i, after] of cursors.entries()) {
          const { items } = await repository.scroll({ orderBy: orderBy as never, size: stored.length, after });
          const rest = order.slice(i + 1).map((position) => stored[position]);
          assert.deepEqual({ orderBy, after, items }, { orderBy, after, items: rest });
        }
      }
    }
  });

  testStored("the same values give the same tables, cells and cursors today", async (db) => {
    const structure = await structureOf(db);
    const inserts = await insertsOf(db);
    await dropTables(db);
    await fill(db.driver, format);
    assert.deepEqual(await structureOf(db), structure);
    assert.deepEqual((await insertsOf(db)).sort(), inserts.sort());
    assert.deepEqual(await trailsOf(db.driver, format), await storedTrails(db));
  });
}
