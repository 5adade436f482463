// Text, booleans and bytes.
import { describe } from "../errors.ts";
import { fromHex } from "../seam/cell.ts";

const TRUTH = new Map<unknown, boolean>([
  ...[true, 1, "1", -1, "-1", "t", "true"].map((raw): [unknown, boolean] => [raw, true]),
  ...[false, 0, "0", "f", "false"].map((raw): [unknown, boolean] => [raw, false]),
]);

/** Refuses text that a database would alter. */
export function checkText(text: string): string {
  if (!text.isWellFormed()) throw new Error("text with a lone surrogate cannot be stored; use toWellFormed()");
  return text;
}

export function decodeBoolean(raw: unknown): boolean {
  const value = TRUTH.get(raw);
  if (value === undefined) throw new Error(`${describe(raw)} is stored where a boolean is expected; use z.codec()`);
  return value;
}

/** A load gives hex, and hand-written SQL gives the client's own buffer. */
export function decodeBytes(raw: unknown): Uint8Array {
  return typeof raw === "string" ? fromHex(raw) : new Uint8Array(raw as ArrayBuffer);
}
