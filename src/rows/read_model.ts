// From the rows of hand-written SQL to values of any schema.
import { groupBy } from "../collections.ts";
import { invalid, QueryError } from "../errors.ts";
import { shorten } from "../mapping/names.ts";
import { decodeValue } from "../values/kinds.ts";
import { valueType } from "../values/value_type.ts";
import { defOf, parse, unwrap, type Zod } from "../zod.ts";
import { nothing } from "./assemble.ts";

type Cells = ArrayLike<unknown>;
interface Rows {
  readonly columns: readonly string[];
  readonly rows: readonly Cells[];
}

/** Reads one value from the rows that belong to it. `own` are the columns that stay the same across those rows. */
interface Reader {
  readonly own: readonly number[];
  /** For each collection in it, the columns that tell its elements apart. */
  readonly folds: readonly (readonly number[])[];
  read(rows: readonly Cells[]): unknown;
}

const FAILED = "Cannot read the query's result";

/** A column's name without the case and the separators in which spellings of one field's path differ. */
export const normal = (name: string): string => name.toLowerCase().replace(/[-_.]/g, "");

function columnReader(schema: Zod, at: number, path: readonly string[]): Reader {
  const unwrapped = unwrap(schema),
    type = valueType(unwrapped.core),
    loose = /^(any|unknown)$/.test(defOf(type.core).type);
  return {
    own: [at],
    folds: [],
    read([row]) {
      const raw = row?.[at] ?? null;
      try {
        return raw === null ? nothing(unwrapped) : loose ? raw : decodeValue(type, raw);
      } catch (error) {
        throw invalid(FAILED, path, error);
      }
    },
  };
}

function readersOf({ columns }: Rows) {
  const byName = groupBy(columns.keys(), (at) => normal(columns[at]!));
  let innermost = 0;
  function find(path: readonly string[], suffix = ""): number | undefined {
    const [at, again] = byName.get(normal(shorten(path.join(".") + suffix))) ??
      byName.get(normal(path.join(".") + suffix)) ?? [];
    if (again !== undefined) {
      throw new QueryError(`${FAILED}: two columns are named "${columns[at!]}"; give each its own alias`);
    }
    return at;
  }

  /** Groups rows by the key columns that `columns()` adds, or else by the id, or else by all of the entity's own. */
  function entities(reader: Reader, path: readonly string[]) {
    const marked: number[] = [], id = find([...path, "id"]);
    for (let at; (at = find(path, `#${marked.length}`)) !== undefined;) marked.push(at);
    const slot = find(path, "#slot"), named = id ?? slot;
    const key = marked.length ? marked : named === undefined ? reader.own : [named];
    const text = (row: Cells) =>
      JSON.stringify(
        key.map((at) =>
          row[at] instanceof ArrayBuffer ? [...new Uint8Array(row[at])] : row[at] === null ? null : String(row[at])
        ),
      );
    const isAnonymous = key === reader.own && !reader.folds.length;
    if (!reader.folds.length) innermost++;
    function split(rows: readonly Cells[]): Cells[][] {
      // An outer join gives a row of nulls where there is no child.
      const present = rows.filter((row) => !path.length || key.some((at) => row[at] !== null));
      // Only collections side by side multiply each other's rows. Otherwise equal rows are equal elements.
      return isAnonymous && innermost === 1 ? present.map((row) => [row]) : [...groupBy(present, text).values()];
    }
    return { key, split };
  }

  function reader(schema: Zod, path: readonly string[], direct = true): Reader {
    const unwrapped = unwrap(schema), def = defOf(unwrapped.core), inner = def.element ?? def.valueType;
    const at = direct ? find(path) : undefined, prefix = normal(path.join("."));
    if (at !== undefined) return columnReader(schema, at, path);
    if (
      !(def.shape || inner) || path.length > 40 || !columns.some((name) => normal(name).startsWith(prefix.slice(0, 30)))
    ) {
      if (nothing(unwrapped) === undefined || unwrapped.optional) {
        return {
          own: [],
          folds: [],
          read: () => undefined,
        };
      }
      throw new QueryError(
        `${FAILED}: no column is named for "${path.join(".")}"; select it as "${path.join("_")}${
          def.shape || inner ? "_<field>" : ""
        }"`,
      );
    }
    if (inner) {
      const scalar = !defOf(unwrap(inner).core).shape,
        element = scalar ? reader(inner, [...path, "value"]) : reader(inner, path, false);
      const { key: identity, split } = entities(element, path), slot = find(path, "#slot");
      if (def.keyType && slot === undefined) {
        throw new QueryError(
          `${FAILED}: the keys of "${path.join(".")}" are missing; select them as "${path.join(".")}#slot"`,
        );
      }
      const key = def.keyType && columnReader(def.keyType, slot!, path);
      return {
        own: [],
        folds: [...element.folds, identity],
        read(rows) {
          const groups = split(rows);
          if (key) {
            const entries = groups.map((group) => [key.read(group) as string, element.read(group)] as const);
            return def.type === "map" ? new Map(entries) : Object.fromEntries(entries);
          }
          if (slot !== undefined) groups.sort(([a], [b]) => Number(a![slot]) - Number(b![slot]));
          return def.type === "set" ? new Set(groups.map(element.read)) : groups.map(element.read);
        },
      };
    }
    const fields = Object.entries(def.shape!).map(([name, field]) => [name, reader(field, [...path, name])] as const);
    const marker = find(path, "#0"),
      own = [...fields.flatMap(([, { own }]) => own), ...marker === undefined ? [] : [marker]];
    const vanishes = direct && (unwrapped.nullable || unwrapped.optional) && own.length > 0;
    const folds = fields.flatMap(([, { folds }]) => folds), all = [...own, ...folds.flat()];
    return {
      own,
      folds,
      read: (rows) =>
        vanishes && all.every((at) => rows[0]![at] === null) ? nothing(unwrapped) : Object.fromEntries(
          fields.map(([name, { read }]) => [name, read(rows)]).filter(([, value]) => value !== undefined),
        ),
    };
  }
  return { reader, entities };
}

function checked(schema: Zod, value: unknown, path: PropertyKey[]): unknown {
  try {
    return parse(schema, value);
  } catch (error) {
    throw invalid(FAILED, path, error);
  }
}

export function readModels(schema: Zod, result: Rows): unknown[] {
  if (!result.rows.length) return [];
  const { reader, entities } = readersOf(result);
  const root = defOf(unwrap(schema).core).shape ? reader(schema, [], false) : columnReader(schema, 0, []);
  const groups = root.folds.length ? entities(root, []).split(result.rows) : result.rows.map((row) => [row]);
  return groups.map((rows, i) => checked(schema, root.read(rows), [i]));
}

export function readValue(schema: Zod, { rows, columns }: Rows): unknown {
  if (rows.length > 1 || columns.length > 1) {
    throw new QueryError(
      `Cannot read one value from ${rows.length} rows of ${columns.length} columns; select one, or use store.select()`,
    );
  }
  const value = columnReader(schema, 0, []).read(rows);
  return checked(schema, !rows.length && unwrap(schema).optional ? undefined : value, []);
}
