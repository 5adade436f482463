import assert from "node:assert/strict";
import { aggregate, MappingError, NotFoundError, OptimisticLockError, QueryError, sql } from "@rootball/core";
import { finders } from "@rootball/core/finders";
import { z } from "zod";
import { testEach } from "../support/databases.ts";

const NOW = new Date("2031-04-05T06:07:08Z");
const Post = z.object({
  id: z.int(),
  version: z.int(),
  title: z.string(),
  tags: z.array(z.object({ name: z.string() })),
});
const flag = z.codec(z.enum(["T", "F"]), z.boolean(), {
  decode: (text) => text === "T",
  encode: (on) => on ? "T" : "F",
});
const active = z.codec(z.boolean(), z.enum(["off", "on"]), {
  decode: (on) => on ? "on" : "off",
  encode: (s) => s === "on",
});
const instant = z.codec(z.date(), z.int(), { decode: (at) => +at, encode: (ms) => new Date(ms) });

/** The field's schema, the option's `value`, and what the field holds when live and when deleted. */
const KINDS: Record<string, [z.ZodType, string | boolean | undefined, unknown, unknown]> = {
  "a boolean": [z.boolean(), undefined, false, true],
  "a boolean that is false when deleted": [z.boolean(), false, true, false],
  "a string with a default": [z.enum(["draft", "gone"]).default("draft"), "gone", "draft", "gone"],
  "a nullable string": [z.string().nullable(), "gone", null, "gone"],
  "a date": [z.date().nullable(), undefined, null, NOW],
  "an optional ISO date": [z.iso.datetime().optional(), undefined, undefined, "2031-04-05T06:07:08Z"],
  "a flag behind a codec": [flag, "T", false, true],
  "a boolean behind a codec": [active, false, "on", "off"],
  "a date behind a codec": [instant.nullable(), undefined, null, +NOW],
};

function postsOf(state: z.ZodType, value?: string | boolean) {
  const softDelete = { field: "state" as const, ...value === undefined ? {} : { value } };
  return aggregate("posts", Post.extend({ state }), { version: "version", softDelete });
}
const drafts = (titles: string, state: unknown) =>
  [...titles].map((title) => ({ title, state, tags: [{ name: title }] }));

for (const [kind, [schema, value, live, deleted]] of Object.entries(KINDS)) {
  const definition = postsOf(schema, value);

  testEach(`every delete marks ${kind} once, and restore and purge undo or finish it`, async (db) => {
    const posts = (await db.repository(definition), db.store.with({ clock: () => NOW }).repository(definition));
    const saved = await posts.saveAll(drafts("abcdefg", live)), [a, b, c, d] = saved;
    await posts.delete(a!);
    await posts.deleteAll([b!]);
    const counts = [
      await posts.deleteById(c!.id),
      await posts.deleteById(c!.id),
      await posts.deleteAllById([a!.id, d!.id]),
      await posts.deleteWhere({ where: { tags: { some: { name: { in: ["a", "e"] } } } } }),
      await posts.count(),
      await posts.clear(),
    ];
    assert.deepEqual(counts, [true, false, 1, 1, 2, 2]);
    assert.deepEqual(
      await posts.find({ withDeleted: true }),
      saved.map((post) => ({ ...post, version: 2, state: deleted })),
    );

    const restored = await posts.restore(a!.id);
    assert.deepEqual([restored, await posts.restore(a!.id)], [{ ...a, version: 3 }, { ...a, version: 3 }]);
    assert.deepEqual(await posts.find(), [restored]);
    assert.deepEqual([await posts.purge(a!.id), await posts.purge(b!.id), await posts.purge(b!.id)], [
      true,
      true,
      false,
    ]);
    assert.deepEqual((await db.rows("select name from posts_tags order by name")).join(""), "cdefg");
    await assert.rejects(posts.restore(b!.id), NotFoundError);
  });

  testEach(`every read hides what ${kind} marks, unless it is asked not to`, async (db) => {
    const posts = await db.repository(definition), [gone, kept] = await posts.saveAll(drafts("ab", live));
    await posts.delete(gone!);
    const { id } = gone!, from = sql`select * from posts order by id`, where = { OR: [{ title: "a" }, { title: "b" }] };
    for (const query of [{}, { withDeleted: false }, { withDeleted: true }]) {
      const shown = !!query.withDeleted, ids = shown ? [id, kept!.id] : [kept!.id];
      const lists = [
        await posts.find(query),
        await posts.find({ ...query, where }),
        await posts.find({ ...query, from }),
        await posts.find({ ...query, select: ["id"] }),
        await posts.findAllById([id, kept!.id], query),
        await posts.findByExample({}, query),
        (await posts.page({ ...query, size: ids.length })).items,
        (await posts.slice({ ...query, size: ids.length, from })).items,
        (await posts.scroll({ ...query, size: ids.length })).items,
        await Array.fromAsync(posts.stream({ ...query, chunkSize: 1 })),
        await db.store.transaction((tx) => tx.repository(posts).find({ ...query, lock: "update", limit: ids.length })),
      ];
      assert.deepEqual(lists.map((list) => list.map(({ id }) => id)), lists.map(() => ids));
      const counts = [
        await posts.count(query),
        await posts.count({ ...query, from }),
        (await posts.page({ ...query, size: 1, page: 5 })).total,
      ];
      assert.deepEqual(counts, counts.map(() => ids.length));
      const found = [
        await posts.findById(id, query),
        await posts.getById(id, query).catch((error) => assert.ok(error instanceof NotFoundError)),
        await posts.findOne({ ...query, where: { title: "a" } }),
        await posts.existsById(id, query),
        await posts.exists({ ...query, where: { title: "a" } }),
      ];
      assert.deepEqual(found.map(Boolean), found.map(() => shown));
    }
    const derived = finders(posts, ["findByTitle", "countByTitle", "existsByTitle"]);
    assert.deepEqual([
      await derived.findByTitle("a"),
      await derived.countByTitle("a"),
      await derived.existsByTitle("a"),
    ], [[], 0, false]);
    await assert.rejects(posts.modify(id, () => {}), NotFoundError);
  });
}

testEach("a soft delete writes only the root, and checks and raises its version", async (db) => {
  const posts = await db.repository(postsOf(z.boolean())), [stale, other] = await posts.saveAll(drafts("ab", false));
  const fresh = await posts.save({ ...stale!, title: "c" });
  await assert.rejects(posts.deleteAll([other!, stale!]), OptimisticLockError);
  assert.deepEqual(await db.writes(["posts", "posts_tags"], () => posts.delete(fresh)), ["update posts"]);
  await assert.rejects(posts.save({ ...fresh, title: "back from the dead" }), OptimisticLockError);
  assert.deepEqual(await posts.find(), [other]);
});

testEach("with no version, a copy from before the delete does not bring the aggregate back", async (db) => {
  const schema = Post.omit({ version: true }).extend({ state: z.boolean() });
  const posts = await db.repository(aggregate("posts", schema, { softDelete: { field: "state" } }));
  const [post] = await posts.saveAll(drafts("a", false) as never[]);
  await posts.delete(post!);
  await assert.rejects(posts.save(post!), NotFoundError);
  await posts.save({ ...await posts.getById(post!.id, { withDeleted: true }), title: "edited while deleted" });
  assert.equal(await posts.count(), 0);
  assert.equal((await posts.restore(post!)).title, "edited while deleted");
});

testEach("restore and purge check the version of an aggregate that they are given", async (db) => {
  const posts = await db.repository(postsOf(z.boolean())), [stale] = await posts.saveAll(drafts("a", false));
  await posts.delete(stale!);
  await assert.rejects(posts.restore(stale!), OptimisticLockError);
  await assert.rejects(posts.purge(stale!), OptimisticLockError);
  const restored = await posts.restore(await posts.getById(stale!.id, { withDeleted: true }));
  assert.deepEqual([restored.version, await posts.purge(restored), await posts.count({ withDeleted: true })], [
    3,
    true,
    0,
  ]);
});

testEach("restore and purge tell an id that is an object from an aggregate", async (db) => {
  const state = z.boolean().default(false), softDelete = { field: "state" } as const;
  const composite = await db.repository(aggregate(
    "composite",
    z.object({ shop: z.string(), n: z.int(), version: z.int(), state }),
    { id: ["shop", "n"], version: "version", softDelete },
  ));
  const key = { shop: "oslo", n: 4 }, stale = await composite.insert(key);
  await composite.deleteById(key);
  await assert.rejects(composite.restore(stale), OptimisticLockError);
  assert.deepEqual([(await composite.restore(key)).version, await composite.purge(key)], [3, true]);

  const id = z.codec(z.int(), z.object({ id: z.int() }), { decode: (id) => ({ id }), encode: ({ id }) => id });
  const wrapped = await db.repository(aggregate("wrapped", z.object({ id, state }), { softDelete }));
  const saved = await wrapped.save({});
  for (const target of [saved, saved.id]) {
    await wrapped.clear();
    assert.deepEqual(await wrapped.restore(target), saved);
  }
  assert.deepEqual([await wrapped.purge(saved.id), await wrapped.purge(saved)], [true, false]);
});

testEach("restore needs a value where a string has nothing to go back to", async (db) => {
  const posts = await db.repository(postsOf(z.enum(["draft", "live", "gone"]), "gone"));
  const [{ id }] = await posts.saveAll(drafts("a", "live")) as unknown as [{ id: number }];
  await posts.clear();
  for (const options of [{}, { value: "gone" }, { value: "unknown" }]) {
    await assert.rejects(posts.restore(id, options), QueryError);
  }
  assert.equal((await posts.restore(id, { value: "draft" })).state, "draft");
  await assert.rejects(db.store.repository(aggregate("posts", Post)).restore(id), /softDelete/);
});

testEach("a soft delete and a purge run delete hooks and events, and a restore runs neither", async (db) => {
  const log: unknown[] = [], { schema, options } = postsOf(z.boolean());
  const posts = await db.repository(aggregate("posts", schema.extend({ events: z.any() }), {
    ...options,
    fields: { events: { transient: true } },
    events: { pull: ({ events }) => events },
    hooks: { beforeDelete: (post) => post.events = [`deleted ${post.state}`], afterDelete: () => log.push("after") },
  }));
  db.store.subscribe((event) => log.push(event));
  const [post] = await posts.saveAll(drafts("a", false));
  await posts.clear();
  await posts.clear();
  await posts.restore(post!.id);
  await posts.deleteById(post!.id);
  await posts.purge(post!.id);
  assert.deepEqual(log, ["after", "deleted false", "after", "deleted false", "after", "deleted true"]);
});

testEach("a soft delete and a restore go through a replaced update statement", async (db) => {
  const { schema, options } = postsOf(z.boolean());
  const posts = await db.repository(aggregate("posts", schema, {
    ...options,
    statements: {
      update: ({ values, key }) =>
        sql`update posts set state = ${values.state}, version = ${values.version}, title = title || '!' where id = ${key.id}`,
    },
  }));
  const [a, b] = await posts.saveAll(drafts("ab", false));
  await posts.delete(a!);
  assert.equal(await posts.clear(), 1);
  assert.deepEqual(await posts.restore(b!.id), { ...b, title: "b!!", version: 3 });
});

Deno.test("a field that cannot mark a delete is refused", () => {
  for (const [schema, value] of [[z.int()], [z.string()], [z.date()], [z.boolean(), "yes"]] as const) {
    assert.throws(() => postsOf(schema, value), MappingError);
  }
});

testEach("a boolean that a codec stores as text needs no value", async (db) => {
  const Flag = z.codec(z.enum(["T", "F"]), z.boolean(), { decode: (s) => s === "T", encode: (b) => b ? "T" : "F" });
  const Note = z.object({ id: z.int(), gone: Flag.default(false) });
  const notes = await db.repository(aggregate("notes", Note, { softDelete: { field: "gone" } }));
  await notes.delete(await notes.save({}));
  assert.deepEqual([await notes.count(), await db.rows("select gone from notes")], [0, [["T"]]]);
  assert.deepEqual(await notes.restore(1), { id: 1, gone: false });
});
