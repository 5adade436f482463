// From a parsed name to the method that calls the repository.
import { checkKeys } from "../checks.ts";
import { QueryError } from "../errors.ts";
import { arityOf, orderByOf, whereOf } from "./filter.ts";
import type { ParsedName } from "./parse.ts";
import { OPTIONS, type Prefix } from "./prefixes.ts";

type Query = Record<string, unknown>;

/** What finders call of a repository. It checks each query itself, so the types here are loose. */
export interface Base {
  find(query: Query): Promise<unknown[]>;
  findOne(query: Query): Promise<unknown>;
  count(query: Query): Promise<number>;
  exists(query: Query): Promise<boolean>;
  deleteWhere(query: Query): Promise<number>;
  page(query: Query): Promise<unknown>;
  slice(query: Query): Promise<unknown>;
  scroll(query: Query): Promise<unknown>;
  stream(query: Query): AsyncIterable<unknown>;
}

/** What is worked out once for a name. Its method is made anew for each transaction's repository. */
export interface Finder {
  readonly name: string;
  readonly parsed: ParsedName;
  readonly arity: number;
  readonly orderBy: readonly object[];
}

export function finderOf(name: string, parsed: ParsedName): Finder {
  return { name, parsed, arity: arityOf(parsed), orderBy: orderByOf(parsed) };
}

/** The options of a call, which follow the arguments of its conditions. */
function optionsOf({ name, parsed, arity }: Finder, args: readonly unknown[]): Query {
  const allowed = OPTIONS[parsed.prefix.form];
  const most = allowed.length ? arity + 1 : arity;
  if (args.length < arity || args.length > most) {
    throw new QueryError(`Cannot call ${name}() with ${args.length} arguments; its name asks for ${arity}`);
  }
  return checkKeys(args[arity] as Query | undefined, allowed, `${name}()`);
}

function queryOf(finder: Finder, args: readonly unknown[]): Query {
  const options = optionsOf(finder, args);
  const query = { ...options, where: whereOf(finder.parsed, args) };
  if (!finder.orderBy.length) return query;
  // The caller's sort only breaks the ties of the name's.
  const further = options.orderBy === undefined ? [] : [options.orderBy].flat();
  return { ...query, orderBy: [...finder.orderBy, ...further] };
}

async function findFirst(base: Base, query: Query): Promise<unknown> {
  const [first] = await base.find({ ...query, limit: 1 });
  return first;
}

type Method = (...args: unknown[]) => unknown;

/** The repository's call that answers a finder's query. */
function callOf(base: Base, prefix: Prefix): (query: Query) => unknown {
  switch (prefix.form) {
    case "find":
      return (query) => "size" in query || "page" in query ? base.page(query) : base.find(query);
    case "first":
      return (query) => findFirst(base, query);
    case "top":
      return (query) => base.find({ ...query, limit: prefix.limit });
    case "delete":
      return (query) => base.deleteWhere(query);
    default: {
      const { form } = prefix;
      return (query) => base[form](query);
    }
  }
}

/** Like the repository's own methods, it never throws at the call: bad arguments fail its promise, or its stream. */
export function methodOf(base: Base, finder: Finder): Method {
  const { prefix } = finder.parsed;
  if (prefix.form === "stream") {
    return async function* (...args) {
      yield* base.stream(queryOf(finder, args));
    };
  }
  const call = callOf(base, prefix);
  return async (...args) => await call(queryOf(finder, args));
}
