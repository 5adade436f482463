// Makes the ids that new rows lack.
import { messageOf } from "../errors.ts";
import { type Column, databaseMakesId } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { cellsOf } from "../rows/draft_rows.ts";
import { hasId } from "../rows/keys.ts";
import { cannotSave } from "../rows/messages.ts";
import { formatOf, parse } from "../zod.ts";
import { type NextRow, withCell } from "./next_row.ts";

/** The 12 bits after the version count the ids of one millisecond. */
const MAX_COUNTER = 0xfff;
const lastUuid = { time: 0, counter: 0 };

/** A version 7 UUID. The counter keeps those of one process in order, so a set loads in the order it was given. */
function uuidV7(): string {
  const now = Date.now();
  if (now > lastUuid.time || lastUuid.counter === MAX_COUNTER) {
    lastUuid.time = Math.max(now, lastUuid.time + 1);
    lastUuid.counter = 0;
  } else lastUuid.counter++;
  const time = lastUuid.time.toString(16).padStart(12, "0");
  const versionAndCounter = (0x7000 + lastUuid.counter).toString(16);
  const variantAndRandom = crypto.randomUUID().slice("00000000-0000-4000-".length);
  return `${time.slice(0, 8)}-${time.slice(8)}-${versionAndCounter}-${variantAndRandom}`;
}

function uuidFor({ core }: Column): string {
  return formatOf(core, ["uuid"])?.version === "v4" ? crypto.randomUUID() : uuidV7();
}

/** The row with the id that the user's function gives, as a domain value of the id's field. */
function withGeneratedId(row: NextRow, first: Column, generate: () => unknown): NextRow {
  const { shape, id } = row.table;
  const field = shape.kind === "object" && shape.fields.find(({ columns }) => columns.includes(first)) || shape;
  let made = row;
  try {
    const cells = cellsOf(field, parse(domainSide(field.schema), generate()));
    for (const [i, column] of id.entries()) made = withCell(made, column, cells[i]);
  } catch (error) {
    cannotSave(row, first.field, `"generate" gave no valid id: ${messageOf(error)}`);
  }
  if (!hasId(made)) cannotSave(row, first.field, `"generate" gave no id; return one`);
  return made;
}

/** A new row with the id that it lacks. One that the database is to make is left out. */
export function withId(row: NextRow): NextRow {
  const { table } = row;
  const [first] = table.id;
  if (!first || hasId(row)) return row;
  if (!table.generate) cannotSave(row, first.field, `an id is needed; give one, or set "generate"`);
  if (typeof table.generate === "function") return withGeneratedId(row, first, table.generate);
  if (!databaseMakesId(table)) return withCell(row, first, uuidFor(first));
  return row.cells[first.at] === undefined ? row : withCell(row, first, undefined);
}
