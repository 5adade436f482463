// Keeps count of the ids that the database makes during a batch, so that later statements can refer to them.
import { awaitsId, type NextRow } from "../changes/next_row.ts";
import { itemAt } from "../collections.ts";
import type { Table } from "../mapping/model.ts";
import type { Dialect } from "../seam/dialect.ts";
import type { MadeIds } from "../seam/dialect_writes.ts";
import type { Step } from "./step.ts";

/** The ids that have been made in one real table, which several fields may share. */
export interface TableIds extends MadeIds {
  /** The ids before this position are out of reach, because rows with given ids went in after them. */
  readonly reachable: number;
}

/** What has been made up to some point of a batch. */
export interface Made {
  /** By the table's quoted name. */
  readonly tables: ReadonlyMap<string, TableIds>;
  /** For each row of the batch that awaits an id, its position among those of its table. */
  readonly positions: ReadonlyMap<NextRow, number>;
}

export const NOTHING_MADE: Made = { tables: new Map(), positions: new Map() };

export function idsOf(dialect: Dialect, { tables }: Made, table: Table): TableIds {
  return tables.get(dialect.table(table)) ?? { column: itemAt(table.id, 0), slot: tables.size, count: 0, reachable: 0 };
}

/** What has been made before each step, followed by what has been made after the last. */
export function madeAlong(dialect: Dialect, steps: readonly Step[]): Made[] {
  const positions = new Map<NextRow, number>();

  function after(made: Made, step: Step): Made {
    if (step.verb !== "insert") return made;
    const name = dialect.table(step.table);
    const makesIds = awaitsId(step.rows[0]);
    const ids = makesIds ? idsOf(dialect, made, step.table) : made.tables.get(name);
    if (!ids) return made;
    if (makesIds) step.rows.forEach((row, i) => positions.set(row, ids.count + i));
    const next = makesIds ? { ...ids, count: ids.count + step.rows.length } : { ...ids, reachable: ids.count };
    return { tables: new Map(made.tables).set(name, next), positions };
  }

  const along: Made[] = [{ tables: NOTHING_MADE.tables, positions }];
  for (const step of steps) along.push(after(itemAt(along, -1), step));
  return along;
}
