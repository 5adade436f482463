/** A three-level aggregate, with and without a version, for tests of transactions, races and faults. */

import assert from "node:assert/strict";
import { aggregate, DatabaseError, type Repository } from "@rootball/core";
import { z } from "zod";

const Line = z.object({ sku: z.string(), quantity: z.int(), notes: z.array(z.object({ text: z.string() })) });
const Cart = z.object({ id: z.int(), owner: z.string(), lines: z.array(Line) });

export const versioned = aggregate("carts", Cart.extend({ version: z.int() }), {
  version: "version",
  fields: { lines: { localId: "sku" } },
});
export const unversioned = aggregate("baskets", Cart, { fields: { lines: { localId: "sku" } } });

/** What the two have in common. */
export type Cart = z.infer<typeof Cart>;
export type Carts = Repository<typeof unversioned>;

/** Both, under the type of the one without a version. */
export const KINDS = [
  ["with a version", versioned as unknown as typeof unversioned],
  ["without a version", unversioned],
] as const;

/** Contents in which every row tells its `n`. Going from one `n` to another updates, inserts and deletes rows. */
export function contents(n: number): Omit<Cart, "id"> {
  return {
    owner: `owner ${n}`,
    lines: [
      { sku: "fern", quantity: n, notes: [{ text: `first ${n}` }, { text: `second ${n}` }] },
      { sku: `moss ${n}`, quantity: -n - 1, notes: [{ text: `third ${n}` }] },
    ],
  };
}

/** The `n` of a cart, after checking that all of its rows agree on it. */
export function wholeOf({ owner, lines }: Omit<Cart, "id">): number {
  const n = lines[0]!.quantity;
  assert.deepEqual({ owner, lines }, contents(n));
  return n;
}

export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** The error that a promise rejects with, or `undefined`. */
export const errorOf = (work: Promise<unknown>): Promise<unknown> => work.then(() => undefined, (error) => error);

/** What a call claims about its write. Any error but a retryable one or COMMIT_UNKNOWN is thrown. */
export async function claimOf(work: Promise<unknown>): Promise<"written" | "unwritten" | "unknown"> {
  const error = await errorOf(work);
  if (error === undefined) return "written";
  if (!(error instanceof DatabaseError) || error.retryable === (error.code === "COMMIT_UNKNOWN")) throw error;
  return error.retryable ? "unwritten" : "unknown";
}

/** Waits until a condition holds. */
export async function until(condition: () => unknown): Promise<void> {
  for (const deadline = Date.now() + 30_000; !await condition();) {
    assert.ok(Date.now() < deadline, `never true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
