// From a method's name to a query. types.ts reads names by the same rules, so the two change together.
import { QueryError } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { parse } from "../zod.ts";

type Filter = Record<string, unknown>;
type Need = "value" | "order" | "text" | "boolean" | "null";
type Keyword = readonly [need: Need, arity: number, filter: (first: unknown, second: unknown) => Filter];

// An argument always goes under an operator that takes a value, so it is never read as operators itself.
const KEYWORDS: Readonly<Record<string, Keyword>> = {
  "": ["value", 1, (equals) => ({ equals })],
  Not: ["value", 1, (value) => ({ notIn: [value] })],
  In: ["value", 1, (values) => ({ in: values })],
  NotIn: ["value", 1, (notIn) => ({ notIn })],
  Between: ["order", 2, (lowest, highest) => ({ between: [lowest, highest] })],
  LessThan: ["order", 1, (lt) => ({ lt })],
  LessThanEqual: ["order", 1, (lte) => ({ lte })],
  GreaterThan: ["order", 1, (gt) => ({ gt })],
  GreaterThanEqual: ["order", 1, (gte) => ({ gte })],
  Before: ["order", 1, (lt) => ({ lt })],
  After: ["order", 1, (gt) => ({ gt })],
  Like: ["text", 1, (like) => ({ like })],
  NotLike: ["text", 1, (like) => ({ not: { like } })],
  StartingWith: ["text", 1, (startsWith) => ({ startsWith })],
  EndingWith: ["text", 1, (endsWith) => ({ endsWith })],
  Containing: ["text", 1, (contains) => ({ contains })],
  True: ["boolean", 0, () => ({ equals: true })],
  False: ["boolean", 0, () => ({ equals: false })],
  Null: ["null", 0, () => ({ equals: null })],
  NotNull: ["null", 0, () => ({ not: null })],
};
const PREFIX = /^(find(?:All|One|First|Top)?|count|exists|delete|stream|slice|scroll|find(?:First|Top)([1-9]\d*))By/;

interface Condition {
  readonly path: readonly Shape[];
  readonly arity: number;
  /** Whether `Or` stands before it. */
  readonly alternative: boolean;
  filter(args: readonly unknown[]): Filter;
}

interface Clauses {
  readonly conditions: readonly Condition[];
  readonly orderBy: readonly unknown[];
}

/** What a name asks for. */
export interface Derived {
  readonly prefix: string;
  /** The N of `findTopN`. */
  readonly top: number | undefined;
  readonly arity: number;
  readonly orderBy: readonly unknown[];
  where(args: readonly unknown[]): Filter | undefined;
}

const entityOf = (shape: Shape): Shape => shape.kind === "child" ? shape.table.shape : shape;
const isMany = (shape: Shape) => shape.kind === "child" ? shape.table.role !== "one" : isArray(shape);
const isArray = (shape: Shape) => shape.kind === "column" && !!shape.column.element;
const capitalize = (name: string) => name.charAt(0).toUpperCase() + name.slice(1);
const after = (text: string, word: string) => text.startsWith(word) ? text.slice(word.length) : undefined;

function isBoolean(shape: Shape): boolean {
  try {
    return parse(domainSide(shape.schema), true) === true;
  } catch {
    return false;
  }
}

/** The keyword as it applies to a field, or `undefined` if it does not. */
function applied(field: Shape, word: string, ignoreCase: boolean): Condition["filter"] | undefined {
  const many = isMany(field), shape = entityOf(field);
  const [need, , filter] = KEYWORDS[many && word === "Containing" ? "" : word]!;
  const kind = shape.kind === "column" ? (shape.column.element ?? shape.column).kind : undefined;
  const isText = kind === "text" || kind === "uuid";
  const fits = {
    value: kind || !many && !shape.tables.length,
    order: kind && kind !== "json",
    text: isText,
    boolean: kind && kind !== "json" && !many && isBoolean(shape),
    null: !many || isArray(field),
  }[need];
  if (!fits || ignoreCase && !(isText && (need === "value" || need === "text"))) return undefined;
  // A filter reads a key as a field before it reads it as an operator.
  if (shape.kind === "object" && shape.fields.some(({ name }) => Object.hasOwn(filter(0, 0), name))) return undefined;
  return ([first, second]) => {
    const operators = { ...filter(first, second), ...ignoreCase && { ignoreCase } };
    return many && need !== "null" ? { some: operators } : operators;
  };
}

/** Conditions that lead through the same child are about the same element of it. */
function conjunction(parts: readonly (readonly [path: readonly Shape[], filter: Filter])[]): Filter {
  const filters = parts.flatMap(([[field, ...below], filter], i) => {
    if (!below.length) return [{ [field!.name]: filter }];
    const shares = ([path]: typeof parts[number]) => path[0] === field && path.length > 1;
    if (parts.findIndex(shares) < i) return [];
    const inner = conjunction(parts.filter(shares).map(([path, filter]) => [path.slice(1), filter]));
    return [{ [field!.name]: isMany(field!) ? { some: inner } : inner }];
  });
  return filters.length > 1 ? { AND: filters } : filters[0]!;
}

function whereOf(conditions: readonly Condition[], args: readonly unknown[]): Filter | undefined {
  const groups: [readonly Shape[], Filter][][] = [], left = [...args];
  for (const { path, arity, alternative, filter } of conditions) {
    if (alternative || !groups.length) groups.push([]);
    groups.at(-1)!.push([path, filter(left.splice(0, arity))]);
  }
  return groups.length > 1 ? { OR: groups.map(conjunction) } : groups.map(conjunction)[0];
}

/** Reads a name. Where it can be read in several ways, the longest field wins, and a field wins over a keyword. */
export function derive(model: Model, name: string): Derived {
  function refuse(problem: string): never {
    throw new QueryError(`Cannot derive ${name}() for ${model.root.name}: ${problem}`);
  }
  const [start, prefix = "", top] = PREFIX.exec(name) ?? refuse(
    "its prefix is unknown; start it with find, findOne, findFirst, findTopN, count, exists, delete, stream, " +
      "slice or scroll, and then By",
  );
  const sorts = !/^(count|exists|delete)$/.test(prefix);

  let furthest = { text: name, hint: "" };
  function miss(text: string, hint: string): undefined {
    if (text.length < furthest.text.length) furthest = { text, hint };
  }

  /** Tries each path that starts the text, until `next` can read the rest. */
  function path<T>(
    owner: Shape,
    text: string,
    next: (path: Shape[], rest: string) => T | undefined,
    above: Shape[] = [],
  ): T | undefined {
    if (owner.kind !== "object") return undefined;
    const fields = owner.fields.filter(({ kind }) => kind !== "transient");
    for (const field of fields.toSorted((a, b) => b.name.length - a.name.length)) {
      const rest = after(text, capitalize(field.name)), trail = [...above, field];
      const found = rest === undefined
        ? rest
        : path(entityOf(field), after(rest, "_") ?? rest, next, trail) ?? next(trail, rest);
      if (found) return found;
    }
    return miss(text, `one of the fields ${fields.map(({ name }) => capitalize(name)).join(", ")}`);
  }

  function sort(text: string): unknown[] | undefined {
    return path(model.shape, text, (trail, rest) => {
      const last = trail.at(-1)!, [, direction = "Asc", more] = /^(?:(Asc|Desc)(.*))?$/.exec(rest) ?? [];
      if (trail.some(isMany) || last.kind !== "column" || last.column.kind === "json") {
        return miss(rest, "a sort by a scalar field, outside collections");
      }
      if (rest && more === undefined) return miss(rest, "Asc or Desc");
      const others = more ? sort(more) : [];
      return others &&
        [trail.reduceRight<unknown>((inner, { name }) => ({ [name]: inner }), direction.toLowerCase()), ...others];
    });
  }

  function ending(text: string): Clauses | undefined {
    const keys = sorts ? after(text, "OrderBy") : undefined;
    const orderBy = keys === undefined ? text ? undefined : [] : sort(keys);
    return orderBy && { conditions: [], orderBy };
  }

  function predicate(text: string, alternative = false): Clauses | undefined {
    return path(model.shape, text, (trail, rest) => {
      for (const word of Object.keys(KEYWORDS)) {
        const tail = after(after(rest, "Is") ?? rest, word);
        if (tail === undefined) continue;
        const caseless = after(tail, "IgnoreCase"), end = caseless ?? tail;
        const filter = applied(trail.at(-1)!, word, caseless !== undefined);
        if (!filter) continue;
        const [, joint, more] = /^(And|Or(?!derBy))(.*)/.exec(end) ?? [];
        const others = joint ? predicate(more!, joint === "Or") : ending(end);
        const own = { path: trail, arity: KEYWORDS[word]![1], alternative, filter };
        if (others) return { ...others, conditions: [own, ...others.conditions] };
      }
      return miss(rest, `a keyword that suits "${trail.at(-1)!.name}", then And, Or${sorts ? " or OrderBy" : ""}`);
    });
  }

  const text = name.slice(start.length);
  const { conditions, orderBy } = predicate(text) ?? (text ? ending(text) : undefined) ??
    refuse(`it cannot be read ${furthest.text ? `from "${furthest.text}"` : "at its end"}; write ${furthest.hint}`);
  return {
    prefix,
    top: top ? Number(top) : undefined,
    arity: conditions.reduce((sum, { arity }) => sum + arity, 0),
    orderBy,
    where: (args) => whereOf(conditions, args),
  };
}
