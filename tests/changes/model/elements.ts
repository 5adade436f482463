/** An aggregate as a tree with an element for each row, whatever its containers, embedded values and codecs. */

import assert from "node:assert/strict";
import {
  type Collection,
  DEFAULTS,
  type Field,
  isKeyed,
  isUnordered,
  STAMPS,
  type Table,
  type Write,
} from "./shapes.ts";
import { entriesOf, spell, unbox, type Value } from "./values.ts";

/** The cell of a field that its object does not have. */
export const ABSENT = "absent";

export interface Element {
  readonly table: Table;
  /** The object that it was made from. */
  readonly source: Value;
  /** Its index in a list, or its key in a map. */
  readonly slot: string;
  /** Its own values, spelt out, by the name of their field. */
  readonly cells: Readonly<Record<string, string>>;
  /** For each child table, the elements. Only those of a list are in the order given; the rest are sorted. */
  readonly children: readonly Element[][];
  /** Equal exactly when two elements have equal values, at every depth. It leaves out their own slot, and all marks. */
  readonly signature: string;
  /** What the database put in the row's unmapped column when it was inserted, if that was loaded. */
  readonly mark: unknown;
}

/** An element whose fields are still being read. */
interface Open {
  readonly table: Table;
  readonly marked: boolean;
  readonly cells: Record<string, string>;
  readonly children: Element[][];
}

const CLASSES = { list: Array, bag: Array, set: Set, record: Object, map: Map };

function checkContainer(owner: Value, { name, container, absence }: Collection): void {
  if (container !== "one") assert.equal(owner[name]?.constructor, CLASSES[container]);
  else if (absence === "optional") assert.ok(owner[name] || !(name in owner), `${name} is there or absent`);
  else assert.ok(owner[name] || owner[name] === null, `${name} is there or null`);
}

function readCollection({ table: parent, marked, children }: Open, owner: Value, field: Collection): void {
  checkContainer(owner, field);
  const nth = parent.children.findIndex(({ name }) => name === field.name);
  const table = parent.children[nth];
  assert.ok(table);
  const elements = entriesOf(owner, field).map(([key, item]) => {
    const source = field.kind === "child" || marked ? item as Value : { [field.name]: item };
    return elementOf(table, source, marked, isUnordered(field) ? "" : spell(key));
  });
  const order = ({ slot, signature }: Element) => slot || signature;
  if (field.container !== "list") elements.sort((a, b) => order(a) < order(b) ? -1 : Number(order(a) > order(b)));
  children[nth] = elements;
}

function readField(open: Open, owner: Value, field: Field): void {
  if ("container" in field) return readCollection(open, owner, field);
  const value = unbox(field, owner[field.name]);
  const { cells } = open;
  if (field.kind === "embedded" && value) readObject(open, value as Value, field.fields);
  else if (field.name in owner) cells[field.name] = spell(value);
  else if (field.kind === "scalar" && field.default === "zod") cells[field.name] = spell(DEFAULTS[field.type]);
  else cells[field.name] = ABSENT;
}

/** Reads every property, so that one which the schema does not have is noticed too. */
function readObject(open: Open, owner: Value, fields: Field[]): void {
  for (const name of Object.keys(owner).sort()) {
    const isListed = fields.some((field) => field.name === name);
    if (!isListed && !(open.marked && name === "mark")) open.cells[name] = spell(owner[name]);
  }
  for (const field of fields) readField(open, owner, field);
}

export function siblingsSignature(elements: readonly Element[]): string {
  return `[${elements.map(({ slot, signature }) => `${slot}:${signature}`)}]`;
}

/** If `marked`, the value was loaded by a definition that maps the marks. */
export function elementOf(table: Table, source: Value, marked = false, slot = ""): Element {
  const open: Open = { table, marked, cells: {}, children: table.children.map(() => []) };
  readObject(open, source, table.entity.fields);
  const { cells, children } = open;
  const signature = JSON.stringify(cells) + children.map(siblingsSignature);
  return { table, source, slot, cells, children, signature, mark: source.mark };
}

/** An element and all that are below it, parents first. */
export function subtree(element: Element, found: Element[] = []): Element[] {
  found.push(element);
  for (const child of element.children.flat()) subtree(child, found);
  return found;
}

/** Equal exactly when the same rows hold the same values in the same places. */
export function rowsSignature(elements: readonly Element[]): string {
  const rows = elements.map(({ mark, slot, cells, children }) =>
    `${mark} ${slot} ${JSON.stringify(cells)} [${rowsSignature(children.flat())}]`
  );
  return rows.sort().join();
}

/** Who decides a cell: the draft at every save or at the insert only, the database, or Rootball. */
export type Role = Write | "stamp" | "version";

export function roleOf({ scalars }: Table, name: string): Role {
  if (name === "version") return "version";
  return STAMPS.includes(name) ? "stamp" : scalars.get(name)?.write ?? "always";
}

/** The names of those cells that have one of the roles. */
export function namesWith({ table, cells }: Element, ...roles: Role[]): string[] {
  return Object.keys(cells).filter((name) => roles.includes(roleOf(table, name)));
}

/** The values of some fields, as one text. */
export function keyOf({ cells }: Element, names: readonly string[]): string {
  return JSON.stringify(names.map((name) => cells[name]));
}

/** An element's key in a map, if it is in one. */
export function mapKeyOf({ table: { field }, slot }: Element): string | undefined {
  return field && isKeyed(field) ? slot : undefined;
}
