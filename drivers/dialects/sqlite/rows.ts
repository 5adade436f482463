// Binds any number of rows as one JSON parameter, so that the text of the statement stays the same.
import { type Bind, type BoundRows, type Cell, type ColumnInfo, itemAt } from "../../../src/seam/mod.ts";
import { KINDS } from "./kinds.ts";

/** One column of the rows. Only its kind matters, so a hand-written list can pass for one. */
interface Input {
  readonly column?: Pick<ColumnInfo, "kind"> | undefined;
  readonly cells: readonly Cell[];
}

/** How a column travels: an item for each row of the JSON, and the SQL that gives its value from `value`, the row. */
interface Packed {
  readonly items: readonly unknown[];
  readonly sql: string;
}

export function bindRows(inputs: readonly Input[], bind: Bind): BoundRows {
  const columns = inputs.map((input, at) => pack(input, at, bind));
  const rows = itemAt(inputs, 0).cells.map((_, row) => columns.map(({ items }) => items[row]));
  const outputs = columns.map(({ sql }, at) => `${sql} as _c${at}`);
  const json = bind(JSON.stringify(rows));
  return {
    from: `(select key + 1 as _n, ${outputs.join(", ")} from json_each(${json})) _v`,
    values: columns.map((_, at) => `_v._c${at}`),
    ordinal: "_v._n",
  };
}

function pack({ column, cells }: Input, at: number, bind: Bind): Packed {
  if (cells.some(isDouble)) return packDoubles(cells, at, bind);
  const item = `value ->> ${at}`;
  const fromCell = column && KINDS[column.kind].fromCell;
  return { items: cells, sql: fromCell ? fromCell(item) : item };
}

function isDouble(cell: Cell): boolean {
  return typeof cell === "number" && !Number.isSafeInteger(cell);
}

/** The smallest double is 2 to this power, and every other is a whole multiple of it. */
const LOWEST_POWER = -1074;

/** Ten powers of two share a scale. A double has 53 bits, so its multiple of that scale fits SQLite's 64. */
const POWERS_PER_STEP = 10;

/**
 * SQLite does not always parse a double's digits to the same double. So each travels as `[multiple, step]`: an integer,
 * and the number of a scale that is a power of two. The scales, of which there are few, are bound. The product is
 * exact.
 */
function packDoubles(cells: readonly Cell[], at: number, bind: Bind): Packed {
  const bits = new DataView(new ArrayBuffer(8));
  const branches = new Map<number, string>();
  const items = cells.map((cell) => {
    // Text may stand among the numbers of a column. It travels as it is, with no step.
    if (typeof cell !== "number") return [cell];
    const step = stepOf(cell, bits);
    const scale = 2 ** (LOWEST_POWER + step * POWERS_PER_STEP);
    if (!branches.has(step)) branches.set(step, `when ${step} then ${bind(scale)}`);
    return [String(BigInt(cell / scale)), step];
  });
  const first = `value ->> '$[${at}][0]'`;
  const multiple = `cast(${first} as integer)`;
  const whens = [...branches.values()].join(" ");
  return { items, sql: `coalesce(${multiple} * case value ->> '$[${at}][1]' ${whens} end, ${first})` };
}

/** The step of the largest scale that is no larger than the double's last bit. `bits` is scratch space. */
function stepOf(double: number, bits: DataView): number {
  bits.setFloat64(0, double);
  // The exponent is the 11 bits after the sign. At 0 and at 1, the last bit is worth the lowest power.
  const exponent = (bits.getUint16(0) >> 4) & 0x7ff;
  const powersAboveLowest = Math.max(exponent - 1, 0);
  return Math.floor(powersAboveLowest / POWERS_PER_STEP);
}
