// What a filter and a sort mean for loaded values.
import type { Field } from "./fields.ts";

export type Data = Record<string, unknown>;

/** A value in a form that is equal, and ordered, as the value is. */
export function meaning(field: Field, value: unknown): string | number | bigint | null {
  if (value === null || value === undefined) return null;
  if (field.kind === "text") return value as string;
  if (field.kind === "number") return Number(value);
  if (field.kind !== "time") return JSON.stringify(canonical(field, value));
  const finer = typeof value === "string" ? /\.\d{3}(\d{3})Z/.exec(value)?.[1] : undefined;
  return BigInt(new Date(value as string).getTime()) * 1000n + BigInt(finer ?? 0);
}

function canonical(field: Field, value: unknown): unknown {
  if (value instanceof Set) return [...value].map((item) => JSON.stringify(canonical(field, item))).sort();
  if (Array.isArray(value)) return value.map((item) => canonical(field, item));
  if (typeof value === "string" && "type" in (field.options ?? {})) return Number(value);
  if (typeof value !== "object" || value === null || value instanceof Date) return value;
  return { entries: Object.keys(value).sort().map((key) => [key, canonical(field, (value as Data)[key])]) };
}

/** Whether a value passes an object of one operator or quantifier. */
export function holds(field: Field, loaded: unknown, filter: Data): boolean {
  const [operator, given] = Object.entries(filter)[0]!;
  const own = meaning(field, loaded);
  const equals = (other: unknown) => own === meaning(field, other);
  const passing = () => [...loaded as unknown[] ?? []].map((item) => holds(field, item, given as Data));
  const tests: Record<string, () => boolean> = {
    equals: () => equals(given),
    not: () => !holds(field, loaded, given as Data),
    in: () => (given as unknown[]).some(equals),
    notIn: () => !(given as unknown[]).some(equals),
    lt: () => own !== null && own < meaning(field, given)!,
    lte: () => own !== null && own <= meaning(field, given)!,
    gt: () => own !== null && own > meaning(field, given)!,
    gte: () => own !== null && own >= meaning(field, given)!,
    startsWith: () => own !== null && String(own).startsWith(given as string),
    some: () => passing().includes(true),
    every: () => !passing().includes(false),
    none: () => !passing().includes(true),
  };
  return tests[operator]!();
}

/** Orders two values, of which null is the largest unless `nullsFirst` says where it goes. */
export function order(field: Field, a: unknown, b: unknown, descending: boolean, nullsFirst = descending): number {
  const [x, y] = [meaning(field, a), meaning(field, b)];
  if (x === y) return 0;
  if (x === null || y === null) return (x === null) === nullsFirst ? -1 : 1;
  return x < y === descending ? 1 : -1;
}
