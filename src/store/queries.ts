// Checks the query that a reading method is given, and splits it into which roots, which part of them, and how.
import { checkCount, checkKeys, listOf } from "../checks.ts";
import { describe } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { badQuery } from "../query/argument.ts";
import { orderOf } from "../query/order.ts";
import type { Selection, Window } from "../query/selection.ts";
import { isSql } from "../sql/fragment.ts";
import type { Fetch } from "./load.ts";

/** Every key that some reading method takes. Callers without types can pass anything for each. */
export interface AnyQuery {
  readonly where?: unknown;
  readonly withDeleted?: unknown;
  readonly from?: unknown;
  readonly orderBy?: unknown;
  readonly select?: Iterable<unknown> | undefined;
  readonly lock?: unknown;
  readonly limit?: unknown;
  readonly offset?: unknown;
  readonly page?: unknown;
  readonly size?: unknown;
  readonly after?: unknown;
  readonly chunkSize?: unknown;
  readonly match?: unknown;
  readonly text?: unknown;
  readonly ignoreCase?: unknown;
}

const FILTERED = ["where", "withDeleted"] as const;
const SORTED = [...FILTERED, "orderBy", "select"] as const;

/** The keys that each form of query takes. */
const KEYS = {
  byId: ["select", "lock", "withDeleted"],
  existsById: ["withDeleted"],
  find: [...SORTED, "from", "limit", "offset", "lock"],
  findOne: [...SORTED, "from", "lock"],
  example: ["withDeleted", "orderBy", "select", "limit", "offset", "lock", "match", "text", "ignoreCase"],
  count: [...FILTERED, "from"],
  page: [...SORTED, "from", "page", "size"],
  scroll: [...SORTED, "size", "after"],
  stream: [...SORTED, "limit", "chunkSize"],
} as const satisfies Record<string, readonly (keyof AnyQuery)[]>;

export interface CheckedQuery {
  readonly selection: Selection;
  readonly window: Window;
  readonly fetch: Fetch;
}

function selectedFields({ root, shape }: Model, select: Iterable<unknown>): Shape[] {
  const names = listOf(select, `"select"`);
  if (!names.length) throw badQuery(root.name, `"select" is empty; name a field, or leave it out`);
  return names.map((name) => {
    const field = shape.fields.find((each) => each.name === name && each.kind !== "transient");
    if (field) return field;
    throw badQuery(root.name, `there is no stored field ${describe(name)} to select; name one of the root's`);
  });
}

function optionalCount(value: unknown, name: string): number | undefined {
  return value === undefined ? undefined : checkCount(value, name, 0);
}

export function checkQuery(model: Model, form: keyof typeof KEYS, query: AnyQuery | undefined): CheckedQuery {
  const { name } = model.root;
  const { where, withDeleted, from, orderBy, limit, offset, select, lock } = checkKeys(
    query,
    KEYS[form],
    `a query of ${name}`,
  );
  if (lock !== undefined && lock !== "update" && lock !== "share") {
    throw badQuery(name, `"lock" is unknown; use "update" or "share"`);
  }
  if (withDeleted !== undefined && typeof withDeleted !== "boolean") {
    throw badQuery(name, `"withDeleted" takes true or false`);
  }
  if (from !== undefined && !isSql(from)) throw badQuery(name, `"from" needs SQL; use sql\`…\``);
  const hasOwnOrder = form === "byId" || from !== undefined && orderBy === undefined;
  return {
    selection: { where, withDeleted, from },
    window: {
      order: hasOwnOrder ? undefined : orderOf(model, orderBy),
      limit: optionalCount(limit, "limit"),
      offset: optionalCount(offset, "offset"),
    },
    fetch: { only: select === undefined ? undefined : selectedFields(model, select), lock, stale: true },
  };
}

export interface CheckedPage extends CheckedQuery {
  readonly window: Window & { readonly limit: number; readonly offset: number };
}

export function checkPage(model: Model, query: AnyQuery | undefined): CheckedPage {
  const checked = checkQuery(model, "page", query);
  const limit = checkCount(query?.size, "size", 1);
  const offset = checkCount(checkCount(query?.page ?? 0, "page", 0) * limit, "page × size", 0);
  return { ...checked, window: { order: checked.window.order, limit, offset } };
}
