// Fragments of hand-written SQL, and the tag that makes them.
import type { Sql } from "../api/sql.ts";
import { isPlainObject, itemAt } from "../collections.ts";
import { describe, messageOf, QueryError } from "../errors.ts";
import type { Bind } from "../seam/statement.ts";
import { checkText } from "../values/scalars.ts";
import type { Builder } from "./builder.ts";

/** How much of the text before a value a message quotes. */
const QUOTED_LENGTH = 40;

/** The end of a text that a list follows: `in` or `not in`, perhaps with an opening parenthesis. */
const BEFORE_LIST = /\b(not\s+)?in\s*(\(\s*)?$/i;
const CLOSING_PARENTHESIS = /^\s*\)/;

/** Its text is written only for a statement, which gives it a dialect and numbers its placeholders. */
class Fragment implements Sql {
  readonly [Symbol.toStringTag] = "Sql";
  constructor(readonly write: (b: Builder) => string) {}
}

/** The fragment whose text `write` gives, each time that a statement uses it. */
export function fragment(write: (b: Builder) => string): Sql {
  return new Fragment(write);
}

/** Trusted text that can go into a plain template as well as into the tag. */
export function verbatim(text: string): Sql {
  return Object.assign(fragment(() => text), { toString: () => text });
}

/** Goes by the class, so that no object from a request can pass for SQL. */
export function isSql(value: unknown): value is Sql {
  return value instanceof Fragment;
}

/** The values of the fragment that each builder is writing, those of nested ones included, by placeholder. */
const boundValues = new WeakMap<Builder, Map<string, unknown>>();

/**
 * What surrounds a value decides whether it needs a type, so the dialect is shown the outermost fragment as a whole.
 */
function writeTyped(b: Builder, { write }: Fragment): string {
  if (!b.dialect.typeValues || boundValues.has(b)) return write(b);
  const values = new Map<string, unknown>();
  boundValues.set(b, values);
  try {
    const text = write(b);
    return values.size ? b.dialect.typeValues(text, values) : text;
  } finally {
    boundValues.delete(b);
  }
}

/** Binds a fragment's values, and gives its text in a form that more SQL can follow. Throws for anything else. */
export function render(b: Builder, value: unknown): string {
  if (!(value instanceof Fragment)) throw new QueryError(`Expected SQL but found ${describe(value)}; use sql\`…\``);
  const text = writeTyped(b, value).replace(/;\s*$/, "");
  // A comment on the last line would swallow what follows.
  const mayEndInComment = text.includes("--", text.lastIndexOf("\n"));
  return mayEndInComment ? `${text}\n` : text;
}

function isBindableAsItIs(value: unknown): boolean {
  if (value === null || typeof value === "boolean" || typeof value === "bigint") return true;
  if (value instanceof Date) return Number.isFinite(value.getTime());
  return value instanceof Uint8Array || Number.isFinite(value);
}

/** A value as a dialect takes it, which for a plain object is its JSON. Throws if it cannot be bound. */
function bindable(value: unknown): unknown {
  if (typeof value === "string") return checkText(value);
  if (Array.isArray(value)) return Array.from(value, bindable);
  if (isPlainObject(value)) return JSON.stringify(value);
  if (isBindableAsItIs(value)) return value;
  throw new Error(`found ${describe(value)}; pass null, a scalar, a date, bytes, an array or a plain object`);
}

/** The text on either side of an interpolated value. */
interface Gap {
  readonly before: string;
  readonly after: string;
}

/**
 * If the gap is the whole list of an `in`, as in `id in ${ids}` or `id not in (${ids})`, the text around that operator.
 * The dialect writes it anew, parentheses included. In `id in (${ids}, 5)` the gap is only one item of the list.
 */
function aroundInList({ before, after }: Gap): (Gap & { readonly negated: boolean }) | undefined {
  const found = BEFORE_LIST.exec(before);
  if (!found) return undefined;
  const [, not, opening] = found;
  if (opening && !CLOSING_PARENTHESIS.test(after)) return undefined;
  return {
    before: before.slice(0, found.index),
    after: opening ? after.replace(CLOSING_PARENTHESIS, "") : after,
    negated: not !== undefined,
  };
}

/** Binds a value, and gives the text on both sides with its placeholder between them. */
function bindInGap(b: Builder, gap: Gap, given: unknown): string {
  const { dialect } = b;
  const value = bindable(given);
  const bind: Bind = (param) => {
    const placeholder = b.bind(param);
    boundValues.get(b)?.set(placeholder, isPlainObject(given) ? given : value);
    return placeholder;
  };
  if (Array.isArray(value)) {
    const list = aroundInList(gap);
    if (list) return list.before + dialect.inList(value, list.negated, bind) + list.after;
  }
  return gap.before + bind(dialect.param(value)) + gap.after;
}

/** The text of a template, which has one part more than it has values. */
function interpolate(b: Builder, parts: readonly string[], values: readonly unknown[]): string {
  let text = itemAt(parts, 0);
  for (const [i, value] of values.entries()) {
    const after = itemAt(parts, i + 1);
    if (isSql(value)) {
      text += render(b, value) + after;
      continue;
    }
    try {
      text = bindInGap(b, { before: text, after }, value);
    } catch (cause) {
      const quoted = itemAt(parts, i).slice(-QUOTED_LENGTH);
      throw new QueryError(`Cannot bind the value after "${quoted}": ${messageOf(cause)}`, { cause });
    }
  }
  return text;
}

/** Whether a tag was given these parts by a template. One with an invalid escape, such as `\u`, is `undefined`. */
function isValidTemplate(parts: unknown): boolean {
  return Array.isArray(parts) && "raw" in parts && !parts.includes(undefined);
}

function tag(parts: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!isValidTemplate(parts)) {
    throw new QueryError("sql is a template tag, and its escapes must be valid; write sql`…`, not sql(…)");
  }
  return fragment((b) => interpolate(b, parts, values));
}

function isQuotable(name: unknown): boolean {
  return typeof name === "string" && name !== "" && !name.includes("\0");
}

function identifier(...names: string[]): Sql {
  if (!names.length || !names.every(isQuotable)) {
    throw new QueryError("Cannot quote an identifier that is empty or has a NUL; pass its name");
  }
  return fragment(({ dialect }) => names.map(dialect.quote).join("."));
}

function join(items: readonly unknown[], separator: Sql = verbatim(", ")): Sql {
  return fragment((b) => {
    const texts = items.map((item, i) => {
      const before = i === 0 ? "" : render(b, separator);
      return before + interpolate(b, ["", ""], [item]);
    });
    return texts.join("");
  });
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
export const sql: SqlTag = Object.assign(tag, { identifier, join });
