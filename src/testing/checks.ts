// What a case is, and how it checks what it finds. It depends on no test runner and no assertion library.
import { isObject } from "../collections.ts";
import type { Driver } from "../seam/driver.ts";

/** Runs on an empty database, and rejects if the driver does not conform. */
export type Case = (driver: Driver) => Promise<void>;

/** Cases by the behaviour that each proves. */
export type Cases = Record<string, Case>;

/** How many characters a message shows on each side of the first difference. */
const EXCERPT = 100;

/** Text that differs wherever two values do, in type as well as in content. */
function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (value instanceof Date) return `Date(${value.toJSON()})`;
  if (value instanceof Uint8Array) return `Bytes(${value.join()})`;
  if (Array.isArray(value)) return `[${value.map(show).join(", ")}]`;
  if (!isObject(value) || value instanceof Error) return String(value);
  const members = Object.entries(value).map(([key, item]) => `${key}: ${show(item)}`);
  return `{ ${members.sort().join(", ")} }`;
}

function excerpt(text: string, at: number): string {
  const start = Math.max(at - EXCERPT, 0);
  const part = text.slice(start, at + EXCERPT);
  return start > 0 ? `…${part}` : part;
}

export function expectEqual(what: string, actual: unknown, expected: unknown): void {
  const found = show(actual);
  const wanted = show(expected);
  if (found === wanted) return;
  let at = 0;
  while (found[at] === wanted[at]) at++;
  throw new Error(`Wrong ${what}: expected ${excerpt(wanted, at)}, found ${excerpt(found, at)}`);
}

/** Gives what a call that must fail rejects with, as an object whose properties can be read whatever it was. */
export async function failureOf(what: string, call: Promise<unknown>): Promise<Record<string, unknown>> {
  try {
    await call;
  } catch (error) {
    return Object(error);
  }
  throw new Error(`Expected ${what} to fail, but it succeeded`);
}
