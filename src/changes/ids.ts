import { messageOf } from "../errors.ts";
import { databaseMakesId, type ObjectShape } from "../mapping/model.ts";
import { domainSide } from "../mapping/rewrite.ts";
import { cellsOf } from "../rows/flatten.ts";
import { hasId, type Row } from "../rows/row.ts";
import { formatOf, parse } from "../zod.ts";
import { refuse } from "./match.ts";

let lastTime = 0, counter = 0;

/** A version 7 UUID. A counter keeps those of one process in order, so a set loads in the order it was given. */
function uuid(): string {
  if (Date.now() > lastTime) [lastTime, counter] = [Date.now(), 0];
  else if (++counter > 0xfff) [lastTime, counter] = [lastTime + 1, 0];
  const time = lastTime.toString(16).padStart(12, "0");
  return `${time.slice(0, 8)}-${time.slice(8)}-${(0x7000 + counter).toString(16)}${crypto.randomUUID().slice(18)}`;
}

/** Gives a new row the id that it lacks, unless the database is to make it. */
export function makeId(row: Row): void {
  const { table } = row, { generate, id: [first] } = table;
  if (!first || hasId(row)) return;
  if (!generate) refuse(row, first.field, `an id is needed; give one, or set "generate"`);
  if (typeof generate !== "function") {
    if (databaseMakesId(table)) row.cells[first.at] = undefined;
    else row.cells[first.at] = formatOf(first.core, ["uuid"])?.version === "v4" ? crypto.randomUUID() : uuid();
    return;
  }
  const shape = (table.shape as ObjectShape).fields.find(({ name }) => name === first.field[0])!;
  try {
    cellsOf(shape, parse(domainSide(shape.schema), generate())).forEach((cell, i) => row.cells[table.id[i]!.at] = cell);
  } catch (error) {
    refuse(row, first.field, `"generate" gave no valid id: ${messageOf(error)}`);
  }
  if (!hasId(row)) refuse(row, first.field, `"generate" gave no id; return one`);
}
