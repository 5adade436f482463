// From a finder's name to what it asks for. types.ts reads names by the same rules, so the two change together.
//
// Words are not set apart in a name, so `CheckIn` may be the field `checkIn`, or `check` with the keyword `In`. Each
// step therefore tries its readings in order, and takes the first that lets the whole rest of the name be read.
import { QueryError } from "../errors.ts";
import type { Model, Shape } from "../mapping/model.ts";
import { canIgnoreCase, entityOf, isCollection, type Keyword, keywordOn, KEYWORDS } from "./keywords.ts";
import { isSortable, type Prefix, prefixOf } from "./prefixes.ts";

/** A field of the aggregate. For `ShipToCity`, `field` is `city`, and `through` is `[shipTo]`. */
export interface Path {
  readonly through: readonly Shape[];
  readonly field: Shape;
}

export interface Condition {
  readonly path: Path;
  readonly keyword: Keyword;
  readonly ignoreCase: boolean;
}

export interface Sort {
  readonly path: Path;
  readonly direction: "asc" | "desc";
}

interface Clauses {
  /** What `Or` separates. Within each, `And` joins the conditions. */
  readonly alternatives: readonly (readonly Condition[])[];
  readonly sorts: readonly Sort[];
}

export interface ParsedName extends Clauses {
  readonly prefix: Prefix;
}

interface Reader {
  readonly root: Shape;
  readonly isSortable: boolean;
  /** Where the reading that got furthest failed, and what it expected there. The error tells of that one. */
  furthest: { readonly rest: string; readonly expected: string };
}

function noteDeadEnd(reader: Reader, rest: string, expected: string): void {
  if (rest.length < reader.furthest.rest.length) reader.furthest = { rest, expected };
}

/** What follows `word`, if the text starts with it. */
function after(text: string, word: string): string | undefined {
  return text.startsWith(word) ? text.slice(word.length) : undefined;
}

/** The text without `word`, which it need not start with. */
function skipping(text: string, word: string): string {
  return after(text, word) ?? text;
}

function wordOf({ name }: Shape): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

/** Each path that starts the text: the longest field first, and the fields inside one before that field itself. */
function* pathsAt(reader: Reader, text: string, through: readonly Shape[] = []): Generator<[path: Path, rest: string]> {
  const owner = entityOf(through.at(-1) ?? reader.root);
  if (owner.kind !== "object") return;
  const fields = owner.fields.filter(({ kind }) => kind !== "transient");
  for (const field of fields.toSorted((a, b) => b.name.length - a.name.length)) {
    const rest = after(text, wordOf(field));
    if (rest === undefined) continue;
    yield* pathsAt(reader, skipping(rest, "_"), [...through, field]);
    yield [{ through, field }, rest];
  }
  noteDeadEnd(reader, text, `one of the fields ${fields.map(wordOf).join(", ")}`);
}

function canSortBy({ through, field }: Path): boolean {
  return field.kind === "column" && field.column.kind !== "json" && !through.some(isCollection);
}

const DIRECTIONS = [["Asc", "asc"], ["Desc", "desc"]] as const;

/** Reads what follows the path of a sort: its direction, which the last sort may leave out, and any further sorts. */
function readDirection(reader: Reader, path: Path, text: string): Sort[] | undefined {
  if (text === "") return [{ path, direction: "asc" }];
  for (const [word, direction] of DIRECTIONS) {
    const rest = after(text, word);
    if (rest === undefined) continue;
    const others = rest === "" ? [] : readSorts(reader, rest);
    return others && [{ path, direction }, ...others];
  }
  noteDeadEnd(reader, text, "Asc or Desc");
  return undefined;
}

function readSorts(reader: Reader, text: string): Sort[] | undefined {
  for (const [path, rest] of pathsAt(reader, text)) {
    if (!canSortBy(path)) {
      noteDeadEnd(reader, rest, "a sort by a scalar field, outside collections");
      continue;
    }
    const sorts = readDirection(reader, path, rest);
    if (sorts) return sorts;
  }
  return undefined;
}

/** Reads `OrderBy` and its sorts, which end a name. */
function readOrderBy(reader: Reader, text: string): Sort[] | undefined {
  const rest = after(text, "OrderBy");
  return reader.isSortable && rest !== undefined ? readSorts(reader, rest) : undefined;
}

/** Each condition on a path that the text can start with: `Is` perhaps, a keyword, and `IgnoreCase` perhaps. */
function* conditionsAt(path: Path, text: string): Generator<[condition: Condition, rest: string]> {
  for (const [word, written] of Object.entries(KEYWORDS)) {
    const rest = after(skipping(text, "Is"), word);
    if (rest === undefined) continue;
    const keyword = keywordOn(path.field, written);
    const ignoreCase = rest.startsWith("IgnoreCase");
    if (!keyword || ignoreCase && !canIgnoreCase(path.field, keyword)) continue;
    yield [{ path, keyword, ignoreCase }, skipping(rest, "IgnoreCase")];
  }
}

function joinByAnd(condition: Condition, { alternatives: [first = [], ...others], sorts }: Clauses): Clauses {
  return { alternatives: [[condition, ...first], ...others], sorts };
}

function joinByOr(condition: Condition, { alternatives, sorts }: Clauses): Clauses {
  return { alternatives: [[condition], ...alternatives], sorts };
}

const JOINTS = [["And", joinByAnd], ["Or", joinByOr]] as const;

/** Reads what follows a condition, and gives the clauses from that condition on. */
function readJoint(reader: Reader, condition: Condition, text: string): Clauses | undefined {
  // `OrderBy` is looked for first, as it starts with `Or`.
  if (text === "" || text.startsWith("OrderBy")) {
    const sorts = text === "" ? [] : readOrderBy(reader, text);
    return sorts && { alternatives: [[condition]], sorts };
  }
  for (const [word, join] of JOINTS) {
    const rest = after(text, word);
    if (rest === undefined) continue;
    const others = readConditions(reader, rest);
    return others && join(condition, others);
  }
  return undefined;
}

function readConditions(reader: Reader, text: string): Clauses | undefined {
  const joints = reader.isSortable ? "And, Or or OrderBy" : "And, Or";
  for (const [path, afterPath] of pathsAt(reader, text)) {
    for (const [condition, rest] of conditionsAt(path, afterPath)) {
      const clauses = readJoint(reader, condition, rest);
      if (clauses) return clauses;
    }
    noteDeadEnd(reader, afterPath, `a keyword that suits "${path.field.name}", then ${joints}`);
  }
  return undefined;
}

/** Reads all that follows `By`. That may be a sort alone, as in `findFirstByOrderByTotalDesc`. */
function readClauses(reader: Reader, text: string): Clauses | undefined {
  const clauses = readConditions(reader, text);
  if (clauses) return clauses;
  const sorts = readOrderBy(reader, text);
  return sorts && { alternatives: [], sorts };
}

const UNKNOWN_PREFIX = "its prefix is unknown; start it with find, findOne, findFirst, findTopN, count, exists, " +
  "delete, stream, slice or scroll, and then By";

function unreadable(model: Model, name: string, problem: string): QueryError {
  return new QueryError(`Cannot derive ${name}() for ${model.root.name}: ${problem}`);
}

/** Reads a name. Where it can be read in several ways, the longest field wins, and a field wins over a keyword. */
export function parseName(model: Model, name: string): ParsedName {
  const by = name.indexOf("By");
  const prefix = by < 0 ? undefined : prefixOf(name.slice(0, by));
  if (!prefix) throw unreadable(model, name, UNKNOWN_PREFIX);

  const reader: Reader = { root: model.shape, isSortable: isSortable(prefix), furthest: { rest: name, expected: "" } };
  const clauses = readClauses(reader, name.slice(by + "By".length));
  if (clauses) return { prefix, ...clauses };

  const { rest, expected } = reader.furthest;
  const place = rest === "" ? "at its end" : `from "${rest}"`;
  throw unreadable(model, name, `it cannot be read ${place}; write ${expected}`);
}
