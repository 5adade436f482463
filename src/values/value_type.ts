// From a zod schema to the kind of column that holds its values.
import type { ColumnInfo, ColumnKind } from "../seam/columns.ts";
import { classOf, contains, defOf, formatOf, unwrap, type Zod } from "../zod.ts";

/** What is needed to turn a value into a cell and back. */
export interface ValueType
  extends Pick<ColumnInfo, "storedAs" | "besideDefault" | "resolution" | "unordered" | "structured"> {
  readonly kind: ColumnKind;
  /** The stored side of the schema, without its wrappers. */
  readonly core: Zod;
  /** For a `json` column that holds an array or a set of scalars, their type. */
  readonly element?: ValueType | undefined;
}

const INTEGER_FORMATS = ["safeint", "int32", "uint32"];

function stringKind(core: Zod): ColumnKind {
  if (formatOf(core, ["uuid"])) return "uuid";
  if (formatOf(core, ["datetime"])) return "datetime";
  return formatOf(core, ["date"]) ? "day" : "text";
}

/** Enums, literals and unions of literals are scalars when their values are of one type. */
function literalKind(core: Zod): ColumnKind | undefined {
  const values = [...core._zod.values ?? []].filter((value) => value !== null);
  const types = new Set(values.map((value) => typeof value));
  if (types.size !== 1) return undefined;
  if (types.has("number")) return values.every(Number.isInteger) ? "int" : "double";
  if (types.has("string")) return "text";
  if (types.has("bigint")) return "bigint";
  return types.has("boolean") ? "boolean" : undefined;
}

/** The kind of a schema without wrappers, if it is a scalar. */
export function scalarKind(core: Zod): ColumnKind | undefined {
  const { type } = defOf(core);
  if (type === "string") return stringKind(core);
  if (type === "number") return formatOf(core, INTEGER_FORMATS) ? "int" : "double";
  if (type === "bigint" || type === "boolean" || type === "date") return type;
  if (type === "template_literal") return "text";
  const instanceOf: unknown = classOf(core);
  if (instanceOf === Uint8Array) return "bytes";
  if (instanceOf === Date) return "date";
  return instanceOf ? undefined : literalKind(core);
}

const MINUTE = 60_000_000;
const DAY = 24 * 60 * MINUTE;

/** For a time, the microseconds between two values that it can load as. */
function resolutionOf(kind: ColumnKind, core: Zod): number | undefined {
  if (kind === "date") return 1000;
  if (kind === "day") return DAY;
  if (kind !== "datetime") return undefined;
  const precision = formatOf(core, ["datetime"])?.precision ?? 6;
  return precision < 0 ? MINUTE : 10 ** Math.max(6 - precision, 0);
}

/** The type of a column that holds a schema's values as JSON documents. */
export function documentType(core: Zod): ValueType {
  const { type } = defOf(core);
  // A `bytea` would take the hex of bytes for the bytes themselves.
  const holdsBytes = contains(core, (_, part) => classOf(part) === Uint8Array, "stored");
  const structured = !holdsBytes && ["array", "tuple", "set", "object"].includes(type);
  return { kind: "json", core, structured };
}

/** How a schema's values go into one column. `declared` overrides the kind of scalars, also of those in an array. */
export function valueType(core: Zod, declared?: ColumnKind): ValueType {
  const def = defOf(core);
  const inner = def.element ?? def.valueType;
  if (!inner) {
    const kind = declared ?? scalarKind(core);
    return kind ? { kind, core, resolution: resolutionOf(kind, core) } : documentType(core);
  }
  if (def.keyType) return documentType(core);
  const element = valueType(unwrap(inner).core, declared);
  const isListOfScalars = element.kind !== "json" && element.kind !== "bytes";
  return isListOfScalars ? { kind: "json", core, element, unordered: def.type === "set" } : documentType(core);
}
