// How SQLite declares columns, and which existing ones will do. It cannot change a column in place.
import { type ColumnInfo, type Ddl, isEpoch } from "../../../src/seam/mod.ts";
import { selectColumns, selectIndexed } from "./catalog.ts";
import { KINDS, type StorageType } from "./kinds.ts";

/** What a column converts its values to, where it can. One of the affinity `blob` converts nothing. */
type Affinity = StorageType | "numeric";

/** SQLite's rules: the first affinity with a word that is anywhere in the declared type. */
const AFFINITY_RULES: readonly { readonly affinity: Affinity; readonly words: readonly string[] }[] = [
  { affinity: "integer", words: ["int"] },
  { affinity: "text", words: ["char", "clob", "text"] },
  { affinity: "blob", words: ["blob"] },
  { affinity: "real", words: ["real", "floa", "doub"] },
];

function affinityOf(type: string): Affinity {
  if (type === "" || type === "any") return "blob";
  const rule = AFFINITY_RULES.find(({ words }) => words.some((word) => type.includes(word)));
  return rule?.affinity ?? "numeric";
}

function typeOf(column: ColumnInfo): StorageType {
  return isEpoch(column) ? "integer" : KINDS[column.kind].type;
}

/** Without AUTOINCREMENT the id of a deleted row is used again. */
function madeId({ kind }: ColumnInfo): string | undefined {
  return KINDS[kind].canBeRowId ? "integer primary key autoincrement" : undefined;
}

/** How many decimal digits a double always keeps. */
const DOUBLE_DIGITS = 15;

/** A column such as `decimal(4,2)` makes a number of a decimal, which loses no digit that its type allows. */
function declaresFewDigits(type: string): boolean {
  const precision = /^(?:decimal|dec|numeric|number)\s*\(\s*(\d+)/.exec(type)?.[1];
  return precision !== undefined && Number(precision) <= DOUBLE_DIGITS;
}

function accepts(column: ColumnInfo, type: string): boolean {
  const wanted = typeOf(column);
  const found = affinityOf(type);
  // No affinity converts bytes.
  if (found === wanted || found === "blob" || wanted === "blob") return true;
  if (column.kind === "decimal" && declaresFewDigits(type)) return true;
  // Any other affinity would alter text that looks like a number, which the JSON of an array never does.
  if (wanted === "text") return KINDS[column.kind].neverNumeric || column.element !== undefined;
  return found === "numeric" || found === "integer";
}

export const ddl: Ddl = { type: typeOf, madeId, accepts, columns: selectColumns, indexed: selectIndexed };
