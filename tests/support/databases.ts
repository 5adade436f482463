/** Registers tests that run on real, empty databases. */

import { createStore, type Definition, type Repository } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { createSchema } from "@rootball/core/schema";
import { openLibsql, openPostgres, type RawDatabase, type RawLibsql, type RawPostgres } from "./clients.ts";
import { type Flavour, FLAVOURS, matrix } from "./matrix.ts";
import { recordWrites } from "./writes.ts";

type Driver = Parameters<typeof createStore>[0];
type StoreOptions = NonNullable<Parameters<typeof createStore>[1]>;
type QueryEvent = Parameters<NonNullable<StoreOptions["onQuery"]>>[0];

/** Rootball on a test's database. */
export interface Harness {
  readonly driver: Driver;
  readonly store: ReturnType<typeof createStore>;
  /** What `store` has reported to `onQuery`. Set its length to 0 to start afresh. */
  readonly queries: QueryEvent[];
  /** Chooses the value for this kind of database. */
  pick<P, L = P>(choices: { postgres: P; libsql: L }): P | L;
  /** Creates an aggregate's tables, leaving that out of `queries`, and gives its repository. */
  repository<D extends Definition>(definition: D): Promise<Repository<D>>;
  /** Gives one entry such as `"update orders_lines"`, in sorted order, for each row that `work` wrote and committed. */
  writes(tables: string[], work: () => unknown): Promise<string[]>;
}

/** What a test on PostgreSQL is given. */
export type PostgresDatabase = RawPostgres & Harness;

/** What a test on libSQL is given. */
export type LibsqlDatabase = RawLibsql & Harness;

/** What a test on either is given; `kind` tells which. */
export type TestDatabase = PostgresDatabase | LibsqlDatabase;

/** Registers a test once for each database of this run. */
export function testEach(name: string, body: (db: TestDatabase) => unknown): void {
  testPostgres(name, body);
  testLibsql(name, body);
}

/** Registers a test on PostgreSQL, if this run includes it. */
export function testPostgres(name: string, body: (db: PostgresDatabase) => unknown): void {
  if (!matrix.flavours.includes("postgres")) return;
  register(`${name} [postgres]`, async (cleanup) => {
    const raw = await openPostgres(cleanup);
    await body({ ...raw, ...harness(raw, postgresDriver(raw.client)) });
  });
}

/** Registers a test once for each flavour of libSQL in this run, or for those of them among `only`. */
export function testLibsql(
  name: string,
  body: (db: LibsqlDatabase) => unknown,
  only: readonly Flavour[] = FLAVOURS,
): void {
  for (const flavour of matrix.flavours) {
    if (flavour === "postgres" || !only.includes(flavour)) continue;
    register(`${name} [libsql ${flavour}]`, async (cleanup) => {
      const raw = await openLibsql(flavour, cleanup);
      await body({ ...raw, ...harness(raw, libsqlDriver(raw.client)) });
    });
  }
}

function register(name: string, body: (cleanup: AsyncDisposableStack) => Promise<void>): void {
  // The sanitizers are off because a file's tests share one connection and the parser's thread.
  Deno.test(name, { sanitizeOps: false, sanitizeResources: false }, async () => {
    await using cleanup = new AsyncDisposableStack();
    await body(cleanup);
  });
}

function harness(raw: RawDatabase, driver: Driver): Harness {
  const queries: QueryEvent[] = [];
  const store = createStore(driver, { onQuery: (event) => void queries.push(event) });
  return {
    driver,
    store,
    queries,
    pick: (choices) => choices[raw.kind],
    async repository(definition) {
      await createSchema(createStore(driver), [definition]);
      return store.repository(definition);
    },
    writes: (tables, work) => recordWrites(raw, tables, work),
  };
}
