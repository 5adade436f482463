// What the cases share. It depends on no test runner and no assertion library.
import type { Definition } from "../api/definition.ts";
import type { Repository } from "../api/repository.ts";
import { createSchema } from "../schema/create.ts";
import type { Driver, Result } from "../seam/driver.ts";
import type { Statement } from "../seam/statement.ts";
import { createStore } from "../store/store.ts";

export type Cases = Record<string, (driver: Driver) => Promise<void>>;

/** Text that differs wherever two values do, in type as well as in content. */
function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (value instanceof Date) return `Date(${value.toJSON()})`;
  if (value instanceof Uint8Array) return `Bytes(${value.join()})`;
  if (Array.isArray(value)) return `[${value.map(show).join(", ")}]`;
  if (typeof value !== "object" || !value || value instanceof Error) return String(value);
  return `{ ${Object.entries(value).map(([key, item]) => `${key}: ${show(item)}`).sort().join(", ")} }`;
}

export function expectEqual(what: string, actual: unknown, expected: unknown): void {
  const [found, wanted] = [show(actual), show(expected)];
  if (found === wanted) return;
  let at = 0;
  while (found[at] === wanted[at]) at++;
  const near = (text: string) => (at > 100 ? "…" : "") + text.slice(Math.max(at - 100, 0), at + 100);
  throw new Error(`Wrong ${what}: expected ${near(wanted)}, found ${near(found)}`);
}

/** Gives what a call that must fail rejects with. */
export function failureOf(what: string, call: Promise<unknown>): Promise<Record<string, unknown>> {
  return call.then(() => Promise.reject(new Error(`Expected ${what} to fail, but it succeeded`)), Object);
}

export const plain = (sql: string): Statement => ({ sql, params: [] });

/** Runs statements as a store does outside a transaction. */
export function write(driver: Driver, ...texts: string[]): Promise<Result[]> {
  const statements = texts.map(plain);
  return driver.batch ? driver.batch(statements) : driver.transaction((session) => session.run(statements), {});
}

/** A driver may give a number as text. */
export function textOf({ rows }: Result): (string | null)[][] {
  return Array.from(rows, (row) => Array.from(row, (value) => value === null ? null : String(value)));
}

export const CREATE_NOTES = "create table notes (id integer primary key)";
export const SELECT_NOTES = "select id from notes order by id";
export const addNote = (id: number) => `insert into notes (id) values (${id})`;

export async function expectNotes(driver: Driver, when: string, ids: number[]): Promise<void> {
  expectEqual(`rows ${when}`, textOf(await driver.query(plain(SELECT_NOTES), false)).flat(), ids.map(String));
}

export async function repositoryOf<D extends Definition>(driver: Driver, definition: D): Promise<Repository<D>> {
  const store = createStore(driver);
  await createSchema(store, [definition]);
  return store.repository(definition);
}
