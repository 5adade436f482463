import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "@libsql/client";
import { createClient as createWebClient } from "@libsql/client/web";
import postgres from "postgres";
import { openLibsql, openPostgres } from "./clients.ts";
import { startLibsqlServer } from "./libsql_server.ts";
import { matrix } from "./matrix.ts";
import { startPostgres, startStandby } from "./postgres_server.ts";
import { type CutPoint, startProxy } from "./proxy.ts";
import { recordWrites } from "./writes.ts";

for (const flavour of matrix.flavours) {
  Deno.test(`each test gets an empty database whose writes can be recorded [${flavour}]`, async () => {
    for (let round = 0; round < 2; round++) {
      await using cleanup = new AsyncDisposableStack();
      const db = flavour === "postgres" ? await openPostgres(cleanup) : await openLibsql(flavour, cleanup);
      await db.exec(`create table "Order" (n int); insert into "Order" values (1), (2)`);
      const work = () => db.exec(`update "Order" set n = n + 1; delete from "Order" where n = 2`);
      assert.deepEqual(await recordWrites(db, ["Order"], work), ["delete Order", "update Order", "update Order"]);
      assert.deepEqual(await recordWrites(db, ["Order"], () => {}), []);
      assert.deepEqual(await db.rows(`select n, 'a;b' from "Order"`), [[3, "a;b"]]);
    }
  });
}

if (matrix.flavours.includes("postgres")) {
  Deno.test("the proxy counts round trips, delays them and cuts where it is told [postgres]", async () => {
    await using cleanup = new AsyncDisposableStack();
    const db = await openPostgres(cleanup);
    await db.exec("create table t (n int)");
    const proxy = cleanup.use(await startProxy(db.url, { latency: 20 }));
    const cuts: [CutPoint, number][] = [
      [{ direction: "request", turn: 1, when: "before" }, 0],
      [{ direction: "request", bytes: 9 }, 0],
      [{ direction: "response", turn: 1, when: "before" }, 1],
      [{ direction: "response", bytes: 3 }, 2],
    ];
    for (const [point, rows] of cuts) {
      const sql = db.connect({ max: 1 }, proxy.url);
      await sql.unsafe("select 1").simple();
      proxy.reset();
      const start = performance.now();
      await sql.unsafe("select 1").simple();
      await sql.unsafe("select 2").simple();
      assert.equal(proxy.roundTrips, 2);
      assert.ok(performance.now() - start >= 38);

      const cut = proxy.cut(point);
      await assert.rejects(async () => await sql.unsafe("insert into t values (1)").simple());
      assert.ok(cut.happened);
      assert.deepEqual(await db.rows("select count(*)::int from t"), [[rows]]);
    }
  });

  Deno.test("a standby follows its primary [postgres]", async () => {
    await using primary = await startPostgres({ major: matrix.major });
    await using standby = await startStandby(primary);
    await using cleanup = new AsyncDisposableStack();
    const connect = (url: string) => cleanup.adopt(postgres(url), (sql) => sql.end());
    const [writer, reader] = [connect(primary.url), connect(standby.url)];
    await writer`create table t as select lower('Ä') as letter`;
    const arrived = async () => (await reader`select from pg_class where relname = 't'`).length > 0;
    for (let tries = 0; tries < 500 && !await arrived(); tries++) await sleep(20);
    assert.deepEqual([...await reader`select letter, pg_is_in_recovery() from t`.values()], [["ä", true]]);
  });
}

if (matrix.flavours.includes("http")) {
  for (const [entry, create] of Object.entries({ default: createClient, web: createWebClient })) {
    Deno.test(`the libSQL server carries values exactly to the ${entry} client`, async () => {
      await using server = await startLibsqlServer();
      const client = create({ url: server.url, intMode: "bigint" });
      const args = [-(2n ** 63n), 0.1 + 0.2, 1, "ä🌱", null, new Uint8Array([0, 255]).buffer, new ArrayBuffer(0)];
      const { rows } = await client.execute({ sql: "select ?1, ?2, ?3, ?4, ?5, ?6, ?7", args });
      assert.deepEqual(Array.from(rows[0]!), args);
      assert.equal(server.requests, 1);
    });
  }

  Deno.test("the libSQL server refuses what the real parser refuses, and rolls a failed batch back", async () => {
    await using cleanup = new AsyncDisposableStack();
    const db = await openLibsql("http", cleanup);
    await db.exec("create table t (n integer primary key, parent integer references t)");
    const refused = { code: "SQL_PARSE_ERROR" };
    await assert.rejects(db.rows("select json_group_array(n order by n) from t"), refused);
    await assert.rejects(db.exec("select 1; create temp table u (n)"), refused);
    const batch = db.client.batch(["insert into t values (1, null)", "insert into t values (2, 9)"], "write");
    await assert.rejects(batch, { code: "SQLITE_CONSTRAINT", statementIndex: 1 });
    assert.deepEqual(await db.rows("select n from t"), []);
  });

  Deno.test("the libSQL server queues writers, and ends an abandoned transaction", async () => {
    await using server = await startLibsqlServer({ idleTimeout: 300 });
    const client = createClient({ url: server.url });
    await client.execute("create table t (n)");
    const abandoned = await client.transaction("write");
    await abandoned.execute("insert into t values (1)");
    await Promise.all([
      client.batch(["insert into t values (2)"], "write"),
      client.batch(["insert into t values (4)"], "deferred"),
      client.execute("insert into t values (8) returning n"),
    ]);
    await assert.rejects(abandoned.commit());
    assert.equal((await client.execute("select sum(n) from t")).rows[0]![0], 14);
  });

  Deno.test("the libSQL server drops a request before or after executing it", async () => {
    await using cleanup = new AsyncDisposableStack();
    const db = await openLibsql("http", cleanup);
    await db.exec("create table t (n)");
    for (const [when, rows] of [["before", 0], ["after", 1]] as const) {
      const drop = db.server!.drop(when);
      await assert.rejects(db.client.batch(["insert into t values (1)"], "write"));
      assert.ok(drop.happened);
      assert.deepEqual(await db.rows("select count(*) from t"), [[rows]]);
    }
  });
}
