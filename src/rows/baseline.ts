// Makes stored rows comparable with a draft's.
import type { Column, Model, Shape, Table } from "../mapping/model.ts";
import { memo } from "../memo.ts";
import { decodeValue, encodeValue } from "../values/kinds.ts";
import { assemble } from "./assemble.ts";
import { flatten } from "./flatten.ts";
import { eachRow, keyOf, newRow, ownColumns, type Row } from "./row.ts";
import { parseSnapshot, type Snapshot } from "./snapshot.ts";

/** The columns that a draft gives values for. */
const draftColumns = memo((table: Table) =>
  table.role === "map" ? [table.slot!.column, ...ownColumns(table)] : ownColumns(table)
);

/** Those of them in which a database may spell a value in its own way. */
const respelt = memo((table: Table) =>
  draftColumns(table).filter(({ kind }) => !/^(text|uuid|int|double)$/.test(kind))
);
const defaulted = memo((table: Table) => table.columns.filter((column) => column.defaulted));

function underCodec(shape: Shape): readonly Column[] {
  return shape.kind !== "object" ? [] : shape.coded ? shape.columns : shape.fields.flatMap(underCodec);
}

/** The updatable columns that a codec reads along with others. */
const entangled = memo((table: Table) =>
  (table.opaque ? ownColumns(table) : underCodec(table.shape)).filter((column) =>
    column.write === "always" && !table.key.includes(column)
  )
);

function respell(row: Row): void {
  const columns = respelt(row.table);
  if (columns.length) row.cells = [...row.raw!];
  for (const column of columns) {
    const raw = row.raw![column.at];
    try {
      if (raw !== null) row.cells[column.at] = encodeValue(column, decodeValue(column, raw));
    } catch { /* What cannot be read differs from every draft, and so is overwritten. */ }
  }
}

/** A snapshot's root row without its children, in the spelling of a draft. */
export function rootOf(model: Model, snapshot: Snapshot): Row {
  const raw = JSON.parse(snapshot[0]!), root = newRow(model.root, undefined, raw, raw);
  respell(root);
  return root;
}

/** Gives each stored row the cells of its echo: the row that loading and encoding it again produced. */
function align(stored: Row, echo: Row): void {
  const { cells } = stored;
  stored.cells = [...cells];
  for (const { at } of draftColumns(stored.table)) stored.cells[at] = echo.cells[at] ?? null;
  stored.drifted = entangled(stored.table).filter(({ at }) => stored.cells[at] !== cells[at]);
  for (const table of stored.table.children) {
    const rows = stored.children[table.nth]!, echoes = echo.children[table.nth]!;
    const identity = [table.id, table.localId, table.role === "map" ? table.slot!.columns : []].find(({ length }) =>
      length
    );
    const byKey = identity && new Map(echoes.map((row) => [keyOf(row.cells, identity), row]));
    rows.forEach((row, i) => {
      const beside = rows.length === echoes.length ? echoes[i] : undefined;
      const alike = ({ kind, at }: Column) =>
        kind === "decimal" ? +row.cells[at]! === +beside!.cells[at]! : row.cells[at] === (beside!.cells[at] ?? null);
      // A codec that sees the whole collection may have reordered it, so a position alone proves nothing.
      const trusted = table.role === "one" || !table.opaque && table.role !== "map";
      const found = byKey?.get(keyOf(row.cells, identity!)) ??
        (beside && (trusted || draftColumns(table).every(alike)) ? beside : undefined);
      if (found) align(row, found);
    });
  }
}

/**
 * The rows of a snapshot, with the cells that saving the loaded aggregate unchanged would produce. What a load loses
 * or converts then does not count as a change.
 */
export function baselineOf(model: Model, snapshot: Snapshot, checked: boolean): Row {
  const root = parseSnapshot(model, snapshot);
  let converts = model.converts;
  const plain = model.tables.map((table) => !respelt(table).length && !defaulted(table).length);
  eachRow(root, (row) => {
    if (plain[row.table.at]) return;
    respell(row);
    for (const { at } of defaulted(row.table)) converts ||= row.raw![at] === null;
  });
  try {
    if (converts) align(root, flatten(model, assemble(model, root, checked), checked));
  } catch { /* A stored aggregate that does not load can still be overwritten. */ }
  return root;
}
