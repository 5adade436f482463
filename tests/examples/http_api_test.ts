// The example in examples/http, served for real by `deno serve` and by workerd.
import assert from "node:assert/strict";
import { libsqlDriver } from "@rootball/core/libsql";
import { handle, migrate } from "../../examples/http/api.ts";
import { openLibsql } from "../support/clients.ts";
import { type TestDatabase, testEach, testPostgres } from "../support/databases.ts";
import { matrix } from "../support/matrix.ts";
import { startProxy } from "../support/proxy.ts";
import { type Served, serveOnDeno, serveOnWorkerd } from "../support/runtimes.ts";

const fern = { sku: "fern", quantity: 1 }, moss = { sku: "moss", quantity: 2 };

/** Round trips to the database. An update and a delete load first, to compare the ETag. */
const BUDGET = { create: 1, get: 1, list: 1, update: 2, delete: 2 };

function clientOf({ url }: Served) {
  return async (method: string, path: string, body?: unknown, ifMatch?: string) => {
    const response = await fetch(url + path, {
      method,
      headers: ifMatch ? { "if-match": ifMatch } : {},
      body: typeof body === "string" ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(30_000),
    });
    const { status, headers } = response, text = await response.text();
    return { status, etag: headers.get("etag"), location: headers.get("location")!, body: text && JSON.parse(text) };
  };
}

async function exercise(server: Served): Promise<void> {
  const call = clientOf(server), status = async (...args: Parameters<typeof call>) => (await call(...args)).status;

  const created = await call("POST", "/orders", { reference: "A", lines: [fern], version: 7 }), at = created.location;
  assert.deepEqual([created.status, created.etag], [201, '"1"']);
  assert.deepEqual(created.body, { id: at.split("/")[2], version: 1, reference: "A", lines: [fern] });

  const edit = { reference: "A", lines: [moss, fern] }, updated = await call("PUT", at, edit, '"1"');
  assert.deepEqual([updated.status, updated.etag, updated.body.lines], [200, '"2"', edit.lines]);
  assert.equal((await call("PUT", at, edit, '"9", "2"')).etag, '"2"');
  assert.equal(await status("POST", "/orders", { reference: "B", lines: [fern] }), 201);

  const missing = `/orders/${crypto.randomUUID()}`, emptied = { reference: "A", lines: [] };
  const refusals: [number, ...Parameters<typeof call>][] = [
    [400, "POST", "/orders", "{"],
    [400, "POST", "/orders", null],
    [400, "PUT", at, { reference: "A", lines: [{ sku: "fern", quantity: 0 }] }, '"2"'],
    [400, "PUT", at, { reference: "A" }, '"2"'],
    [404, "GET", "/orders/7"],
    [400, "GET", "/orders?size=many"],
    [400, "GET", "/orders?after=nonsense"],
    [404, "GET", missing],
    [404, "PUT", missing, edit, '"1"'],
    [404, "GET", "/"],
    [405, "PATCH", at],
    [409, "POST", "/orders", emptied],
    [409, "PUT", at, { reference: "B", lines: [] }, '"2"'],
    [412, "PUT", at, emptied, '"1"'],
    [412, "PUT", at, emptied, 'W/"2"'],
    [412, "DELETE", at, undefined, '"1"'],
    [428, "PUT", at, emptied],
  ];
  for (const [expected, ...args] of refusals) assert.equal(await status(...args), expected, JSON.stringify(args));

  // After 20 uses zod is asked to compile a parser, and workerd forbids making code from text.
  for (let i = 0; i < 25; i++) {
    assert.deepEqual(await call("GET", at), updated);
    assert.deepEqual(await call("PUT", at, edit, "*"), updated);
  }
  assert.equal(await status("PUT", at, { reference: "", lines: [] }, "*"), 400);

  const first = (await call("GET", "/orders?size=1")).body;
  const second = (await call("GET", `/orders?size=1&after=${first.next}`)).body;
  assert.deepEqual([first.items, second.items[0].reference, second.next], [[updated.body], "B", undefined]);
  assert.deepEqual((await call("GET", "/orders?sku=moss")).body.items, [updated.body]);

  const racers = await Promise.all(
    [3, 4, 5, 6].map((quantity) => call("PUT", at, { reference: "A", lines: [{ ...fern, quantity }] }, '"2"')),
  );
  assert.deepEqual(racers.map(({ status }) => status).sort(), [200, 412, 412, 412]);
  assert.deepEqual(await call("GET", at), racers.find(({ status }) => status === 200));

  assert.deepEqual([await status("DELETE", at, undefined, '"3"'), await status("GET", at)], [204, 404]);
}

/** What each kind of call adds to a count. */
async function costs(server: Served, count: () => number): Promise<Record<string, number>> {
  const call = clientOf(server), found: Record<string, number> = {};
  async function measure(name: string, ...args: Parameters<typeof call>) {
    const before = count(), answer = await call(...args);
    assert.ok(answer.status < 300, JSON.stringify(answer));
    found[name] = count() - before;
    return answer;
  }
  const { location } = await measure("create", "POST", "/orders", { reference: "C", lines: [fern, moss] });
  await measure("get", "GET", location);
  await measure("list", "GET", "/orders");
  await measure("update", "PUT", location, { reference: "C", lines: [moss] }, '"1"');
  await measure("delete", "DELETE", location, undefined, '"2"');
  return found;
}

/** The flags that docs/deployment.md gives, and DATABASE_URL for the example itself. */
function permissionsFor({ flavour, url }: TestDatabase): string[] {
  const net = () => `--allow-net=${new URL(url).host}`;
  if (flavour === "postgres") return [net(), "--allow-env=DATABASE_URL,PG*"];
  const native = [
    "--allow-env=DATABASE_URL,LIBSQL_JS_DEV",
    "--allow-ffi",
    "--allow-sys=cpus,hostname,networkInterfaces",
  ];
  return flavour === "http" ? [...native, net()] : native;
}

testEach("deno serve runs the API with only the documented permissions", async (db) => {
  await using server = await serveOnDeno(db.url, permissionsFor(db));
  await exercise(server);
});

testPostgres("workerd runs the API through postgres.js", async (db) => {
  await migrate(db.driver);
  await using proxy = await startProxy(db.url, { latency: 2 });
  await using server = await serveOnWorkerd(proxy.url);
  await exercise(server);

  // Each request opens and ends a connection, and what that costs depends on the server's authentication.
  const bare = db.connect({ max: 1, fetch_types: false }, proxy.url);
  proxy.reset();
  await bare`select 1`.simple().finally(() => bare.end());
  const connecting = proxy.roundTrips - 1;
  const found = Object.entries(await costs(server, () => proxy.roundTrips));
  assert.deepEqual(Object.fromEntries(found.map(([name, count]) => [name, count - connecting])), BUDGET);
});

if (matrix.flavours.includes("http")) {
  Deno.test("workerd runs the API through @libsql/client/web, with one request for each load and each write", {
    sanitizeOps: false,
    sanitizeResources: false,
  }, async () => {
    await using cleanup = new AsyncDisposableStack();
    const { url, client, server: database } = await openLibsql("http", cleanup);
    await migrate(libsqlDriver(client));
    await using server = await serveOnWorkerd(url);
    await exercise(server);
    assert.deepEqual(await costs(server, () => database!.requests), BUDGET);
  });
}

testEach("the API answers 412 when the order changes between its load and its write", async (db) => {
  await migrate(db.driver);
  const send = (path: string, init: RequestInit, driver = db.driver) =>
    handle(new Request(`http://localhost${path}`, { headers: { "if-match": "*" }, ...init }), driver);
  const body = JSON.stringify({ reference: "A", lines: [fern] });
  const at = (await send("/orders", { method: "POST", body })).headers.get("location")!;
  const overtaken: typeof db.driver = {
    ...db.driver,
    query: (...args) => db.driver.query(...args).finally(() => db.exec("update orders set version = version + 1")),
  };
  for (const method of ["PUT", "DELETE"]) {
    assert.equal((await send(at, { method, body: '{"reference":"B","lines":[]}' }, overtaken)).status, 412);
  }
  assert.deepEqual(await db.rows("select reference, sku from orders, orders_lines"), [["A", "fern"]]);
});

testEach("the API answers 500 for a stored order that does not load, whatever the method", async (db) => {
  await migrate(db.driver);
  const send = (path: string, init: RequestInit) =>
    handle(new Request(`http://localhost${path}`, { headers: { "if-match": "*" }, ...init }), db.driver);
  const body = JSON.stringify({ reference: "A", lines: [fern] }), { error } = console;
  const at = (await send("/orders", { method: "POST", body })).headers.get("location")!;
  await db.exec("update orders_lines set quantity = 0");
  using _ = { [Symbol.dispose]: () => console.error = error };
  console.error = () => {};
  for (const init of [{ method: "PUT", body }, { method: "GET" }, { method: "DELETE" }]) {
    assert.equal((await send(at, init)).status, 500);
  }
});
