// Compares a JSON column with a value by what it loads as. zod drops the keys that it does not know, fills in defaults,
// and reads a set in any order, so the comparison follows the schema down to the parts that load just as they are.
import * as z from "zod";
import { isOneOf, isPlainObject } from "../collections.ts";
import type { Column } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import type { Cell } from "../seam/cell.ts";
import type { Documents } from "../seam/dialect_values.ts";
import { branchOf, encodeDocument } from "../values/json.ts";
import { scalarKind, valueType } from "../values/value_type.ts";
import { contains, type Def, defOf, parse, unwrap, type Zod } from "../zod.ts";
import { badQuery } from "./argument.ts";
import { combine, type Condition, negate } from "./conditions.ts";
import { amongCells, compareWithCell, type Side } from "./operands.ts";
import { deeper, type Place } from "./place.ts";

/** A part of a stored document. Its SQL binds keys, so it is written only where it is used. */
interface Node extends Place {
  readonly documents: Documents;
  readonly column: Column;
  sql(): string;
}

const REREAD = ["default", "prefault", "set", "map", "date", "bigint"] as const;

const loadsAsItIs = memo((schema: Zod) => {
  const changes = ({ type, catchall }: Def, part: Zod) =>
    isOneOf(REREAD, scalarKind(part) ?? type) || isOneOf(REREAD, type) || type === "object" && !catchall;
  return !contains(schema, changes, "stored");
});

const hasCatch = memo((schema: Zod) => contains(schema, ({ type }) => type === "catch", "stored"));

/** Refuses a column in which only zod can tell what a part loads as. */
export function checkNoInnerCatch({ path }: Place, { core }: Column): void {
  if (!hasCatch(core)) return;
  throw badQuery(path, "the database cannot tell what a catch() inside JSON replaces; use default(), or a sql filter");
}

function member(node: Node, key: string | number): Node {
  return { ...node, sql: () => node.documents.member(node.sql(), key, node.b.bind) };
}

/** Whether the schema's default is stored as this JSON. */
function isDefault(schema: Zod, json: unknown): boolean {
  const { core, defaulted } = unwrap(schema);
  if (!defaulted) return false;
  const stored = z.safeEncode(schema, parse(schema, undefined));
  return stored.success && JSON.stringify(JSON.parse(encodeDocument(core, stored.data))) === JSON.stringify(json);
}

function sameObject(node: Node, { shape = {}, catchall, valueType }: Def, json: Record<string, unknown>): Condition {
  const { documents } = node;
  const names = Object.keys(shape);
  const own = (key: string) => Object.hasOwn(json, key) ? json[key] : undefined;
  const tests = Object.entries(shape).map(([key, schema]) => samePart(member(node, key), schema, own(key)));
  const rest = catchall ?? valueType;
  if (rest) {
    const others = Object.keys(json).filter((key) => !names.includes(key));
    const named = names.map((key) => `case when ${member(node, key).sql()} is null then 0 else 1 end`);
    tests.push(...others.map((key) => samePart(member(node, key), rest, json[key])));
    tests.push(`${documents.keyCount(node.sql())} = ${[others.length, ...named].join(" + ")}`);
  }
  return combine("and", [documents.isObject(node.sql()), ...tests]);
}

function sameList(node: Node, { items, rest, element }: Def, json: readonly unknown[]): Condition {
  const tests = json.map((item, i) => samePart(member(node, i), items?.[i] ?? rest ?? element ?? z.unknown(), item));
  return combine("and", [`${node.documents.length(node.sql())} = ${json.length}`, ...tests]);
}

/** Each stored item is wanted, and each wanted item is stored. */
function sameSet(node: Node, schema: Zod, json: readonly unknown[]): Condition {
  const inside = deeper(node);
  const { from, value } = node.documents.items(node.sql(), `_a${inside.depth}`);
  const tests = json.map((item) => samePart({ ...inside, sql: () => value }, schema, item));
  const hasItem = (test: Condition) => `exists (select 1 from ${from} where ${test})`;
  const noOther = `not ${hasItem(negate(combine("or", tests)))}`;
  return combine("and", [`${node.documents.length(node.sql())} is not null`, noOther, ...tests.map(hasItem)]);
}

/** A document with more keys than the value's branch knows would load through an earlier branch that does know them. */
function sameBranch(node: Node, union: Def, options: readonly Zod[], json: unknown): Condition {
  const branch = branchOf(options, json);
  if (!branch) return "false";
  const same = samePart(node, branch, json);
  if ("discriminator" in union || !isPlainObject(json)) return same;
  const earlier = options.slice(0, options.indexOf(branch)).flatMap((option) => {
    const entries = Object.entries(defOf(unwrap(option).core).shape ?? {});
    const refusesValue = entries.some(([key, part]) => key in json && !branchOf([part], json[key]));
    const needed = entries.filter(([key, part]) => !(key in json) && !branchOf([part], undefined));
    if (refusesValue || !needed.length) return [];
    return negate(combine("and", needed.map(([key]) => `${member(node, key).sql()} is not null`)));
  });
  return combine("and", [same, ...earlier]);
}

function sameCore(node: Node, core: Zod, json: unknown): Condition {
  const { b, documents } = node;
  const def = defOf(core);
  if (json !== null && !loadsAsItIs(core)) {
    const kind = scalarKind(core);
    if (kind === "bigint") return `${documents.text(node.sql())} || '' = ${b.bind(String(json))}`;
    if (kind === "date") {
      const column = { ...node.column, ...valueType(core) };
      return compareWithCell(b, { column, sql: documents.text(node.sql()) }, "=", String(json));
    }
    if (def.options) return sameBranch(node, def, def.options, json);
    if (def.left && def.right) return combine("and", [samePart(node, def.left, json), samePart(node, def.right, json)]);
    if (isPlainObject(json)) return sameObject(node, def, json);
    if (Array.isArray(json)) {
      if (!def.valueType) return sameList(node, def, json);
      return sameSet(node, def.keyType ? z.tuple([def.keyType, def.valueType]) : def.valueType, json);
    }
  }
  return documents.among(node.sql(), [JSON.stringify(json)], b.bind);
}

/** Whether a node loads as the value whose stored form is `json`. That is `undefined` for an absent member. */
function samePart(node: Node, schema: Zod, json: unknown): Condition {
  const { core, defaulted } = unwrap(schema);
  if (json === undefined) return defaulted ? "false" : `${node.sql()} is null`;
  const same = sameCore(node, core, json);
  return isDefault(schema, json) ? combine("or", [`${node.sql()} is null`, same]) : same;
}

/** Whether what a field of any kind loads as equals one of the cells. There is at least one, and none is NULL. */
export function equalsAny(place: Place, field: Side, cells: readonly Cell[]): Condition {
  const { b } = place;
  const { column } = field;
  const { documents } = b.dialect;
  if (column.kind === "json") checkNoInnerCatch(place, column);
  if (column.kind !== "json" || column.element || !documents) return amongCells(b, field, cells);
  const node: Node = { ...place, documents, column, sql: () => documents.of(column, field.sql) };
  const texts = cells.map(String);
  if (loadsAsItIs(column.core)) return documents.among(node.sql(), texts, b.bind);
  return combine("or", texts.map((text) => sameCore(node, column.core, JSON.parse(text))));
}
