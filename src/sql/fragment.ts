import type { Sql } from "../api/sql.ts";
import { isPlainObject } from "../collections.ts";
import { describe, messageOf, QueryError } from "../errors.ts";
import { checkText } from "../values/scalars.ts";
import type { Builder } from "./builder.ts";

class Fragment implements Sql {
  readonly [Symbol.toStringTag] = "Sql";
  constructor(readonly write: (b: Builder) => string) {}
}

export function fragment(write: (b: Builder) => string): Sql {
  return new Fragment(write);
}

/** Trusted text that can go into a plain template as well as into the tag. */
export function verbatim(text: string): Sql {
  return Object.assign(fragment(() => text), { toString: () => text });
}

export function isSql(value: unknown): value is Sql {
  return value instanceof Fragment;
}

export function render(b: Builder, value: unknown): string {
  if (!(value instanceof Fragment)) throw new QueryError(`Expected SQL but found ${describe(value)}; use sql\`…\``);
  const text = value.write(b).replace(/;\s*$/, "");
  // A comment on the last line would swallow what follows.
  return text.includes("--", text.lastIndexOf("\n")) ? `${text}\n` : text;
}

function checked(value: unknown): unknown {
  if (typeof value === "string") return checkText(value);
  if (Array.isArray(value)) return Array.from(value, checked);
  if (isPlainObject(value)) return JSON.stringify(value);
  const valid = value === null || typeof value === "boolean" || typeof value === "bigint" ||
    value instanceof Uint8Array || Number.isFinite(value instanceof Date ? +value : value);
  if (!valid) {
    throw new Error(`found ${describe(value)}; pass null, a scalar, a date, bytes, an array or a plain object`);
  }
  return value;
}

function write(b: Builder, parts: readonly string[], values: readonly unknown[]): string {
  let text = parts[0]!;
  values.forEach((value, i) => {
    let next = parts[i + 1]!;
    if (value instanceof Fragment) return text += render(b, value) + next;
    try {
      const list = Array.isArray(value) && /\b(not\s+)?in\s*(\(\s*)?$/i.exec(text);
      if (list && (!list[2] || /^\s*\)/.test(next))) {
        if (list[2]) next = next.replace(/^\s*\)/, "");
        text = text.slice(0, list.index) + b.dialect.inList(checked(value) as unknown[], !!list[1], b.bind);
      } else text += b.bind(b.dialect.param(checked(value)));
    } catch (cause) {
      throw new QueryError(`Cannot bind the value after "${parts[i]!.slice(-40)}": ${messageOf(cause)}`, { cause });
    }
    text += next;
  });
  return text;
}

/** The type of {@linkcode sql}. */
export interface SqlTag {
  /** Makes a fragment. */
  (parts: TemplateStringsArray, ...values: unknown[]): Sql;
  /** A quoted name. Several parts are joined with dots. */
  identifier(...names: string[]): Sql;
  /** Fragments or values with `separator`, by default a comma, between them. */
  join(items: readonly unknown[], separator?: Sql): Sql;
}

/**
 * Tags hand-written SQL. Every interpolated value is bound, and a fragment nests. An array after `in` is sent as one
 * parameter, so the text is the same for any length.
 *
 * @example
 * ```ts
 * import { sql } from "@rootball/core";
 *
 * const cities = sql`city in ${["Oslo", "Bergen"]}`;
 * const query = sql`select id from orders where ${cities} and total > ${100}`;
 * ```
 */
export const sql: SqlTag = Object.assign(
  (parts: TemplateStringsArray, ...values: unknown[]) => {
    if (!Array.isArray(parts) || !("raw" in parts) || parts.includes(undefined!)) {
      throw new QueryError("sql is a template tag, and its escapes must be valid; write sql`…`, not sql(…)");
    }
    return fragment((b) => write(b, parts, values));
  },
  {
    identifier(...names: string[]) {
      if (!names.length || names.some((name) => typeof name !== "string" || !name || name.includes("\0"))) {
        throw new QueryError("Cannot quote an identifier that is empty or has a NUL; pass its name");
      }
      return fragment(({ dialect }) => names.map(dialect.quote).join("."));
    },
    join: (items: readonly unknown[], separator: Sql = verbatim(", ")) =>
      fragment((b) => items.map((item, i) => (i ? render(b, separator) : "") + write(b, ["", ""], [item])).join("")),
  },
);
