// The statement that adds events to the outbox, in the batch of their aggregates.
import { itemAt } from "../collections.ts";
import { invalid } from "../errors.ts";
import type { Column, Table } from "../mapping/model.ts";
import { labelOf } from "../rows/messages.ts";
import { cellAt } from "../rows/row.ts";
import type { Cell } from "../seam/cell.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { Statement } from "../seam/statement.ts";
import { statement } from "../sql/builder.ts";
import { inputsOf, type Operand, source } from "../sql/source.ts";
import type { Outgoing } from "../store/events.ts";
import { keyCell } from "../values/kinds.ts";
import { checkText } from "../values/scalars.ts";
import { payloadOf, typeOf } from "./payload.ts";

/** The fields of an entry that an insert gives. The others start as NULL. */
const WRITTEN = ["aggregateTable", "aggregateId", "type", "payload", "createdAt", "attempts"] as const;

function idText(column: Column, cell: Cell): string {
  const text = String(keyCell(column, cell));
  // 1.50 and 1.5 are one id.
  return column.kind === "decimal" ? text.replace(/\.0*$|(\.\d*?)0+$/, "$1") : text;
}

/** One spelling for every write of an aggregate, since it is what keeps that aggregate's events in line. */
function aggregateIdOf({ root: { table, cells }, awaitedId }: Outgoing): Operand {
  const parts = table.id.map((column) => idText(column, cellAt(cells, column)));
  return awaitedId ?? (parts.length > 1 ? JSON.stringify(parts) : itemAt(parts, 0));
}

function columnOf({ columns }: Table, name: typeof WRITTEN[number]): Column {
  return itemAt(columns.filter(({ field }) => field[0] === name), 0);
}

/** The values of `WRITTEN` for each event of one aggregate. */
function rowsOf(dialect: Dialect, outbox: Table, outgoing: Outgoing, createdAt: Cell): Operand[][] {
  const { root, events } = outgoing;
  const { schema, name } = root.table;
  const aggregateTable = schema ? `${schema}.${name}` : name;
  const aggregateId = aggregateIdOf(outgoing);
  const typeColumn = columnOf(outbox, "type");
  return events.map((event, i) => {
    const path: PropertyKey[] = [i];
    try {
      const typeName = typeOf(event);
      const type = dialect.encode(typeColumn, typeName && checkText(typeName));
      return [aggregateTable, aggregateId, type, payloadOf(event, path), createdAt, 0];
    } catch (error) {
      throw invalid(`Cannot store the events of ${labelOf(root)}`, path, error);
    }
  });
}

export function insertEvents(dialect: Dialect, outbox: Table, outgoing: readonly Outgoing[], now: Date): Statement {
  const columns = WRITTEN.map((name) => columnOf(outbox, name));
  const createdAt = dialect.encode(columnOf(outbox, "createdAt"), now.toISOString());
  const rows = outgoing.flatMap((each) => rowsOf(dialect, outbox, each, createdAt));
  return statement(dialect, (b) => {
    const { from, values, ordinal } = source(b, inputsOf(columns, rows));
    const names = columns.map(({ name }) => dialect.quote(name));
    return dialect.insert(dialect.table(outbox), names, values, from && `${from} order by ${ordinal}`, false);
  });
}
