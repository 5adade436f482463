// The one decision of how a field is stored, and the options that apply to each way.
import { defOf, unwrap, type Zod } from "../zod.ts";
import type { ChildShape, ChildTable } from "./model.ts";
import type { AnyOptions, OptionName } from "./options.ts";

/** In a child table, with a row for each element, or one row for a single object. */
export interface ChildStorage {
  /** Whether each row holds an object's fields, or one value. */
  readonly way: "entities" | "scalars";
  readonly role: ChildTable["role"];
  readonly container: ChildShape["container"];
  /** The schema of what one row holds. */
  readonly element: Zod;
}

/** Not at all, in one column, in a column for each of an object's fields, or in a child table. */
export type Storage = { readonly way: "transient" | "column" | "embedded" } | ChildStorage;

/** How a field is stored. `core` is its schema without wrappers and codecs. */
export function storageOf(core: Zod, options: AnyOptions): Storage {
  if (options.transient) return { way: "transient" };
  if (options.as === "json") return { way: "column" };

  const def = defOf(core);
  const namesTable = options.table !== undefined;
  if (def.shape) {
    return namesTable ? { way: "entities", role: "one", container: "object", element: core } : { way: "embedded" };
  }
  const element = def.element ?? def.valueType;
  if (!element) return { way: "column" };
  if (storesObject(element)) return { way: "entities", ...collectionOf(core, options), element };
  return namesTable ? { way: "scalars", ...collectionOf(core, options), element } : { way: "column" };
}

/** Whether what a schema stores, below its wrappers and codecs, is an object with named fields. */
export function storesObject(schema: Zod): boolean {
  return !!defOf(unwrap(schema).core).shape;
}

function collectionOf(core: Zod, options: AnyOptions): Pick<ChildStorage, "role" | "container"> {
  const { type } = defOf(core);
  if (type === "record" || type === "map") return { role: "map", container: type };
  if (type === "set") return { role: "set", container: "set" };
  return { role: options.as ? "set" : "list", container: "array" };
}

// Messages list the options in the order that they have here.
type Names = readonly OptionName[];
const FIELD: Names = ["readOnly", "insertOnly", "transient"];
const COLUMN: Names = ["column", "type", "storedAs", "readSql"];
const ENTITY: Names = ["id", "generate", "fields", "audit"];
const TABLE: Names = ["schema", "statements"];
const CHILD: Names = [...FIELD, "as", "table", "parentColumn", ...TABLE];

export const ROOT_OPTIONS: Names = [
  ...ENTITY,
  ...TABLE,
  "version",
  "isNew",
  "naming",
  "strategy",
  "validateOnLoad",
  "hooks",
  "events",
  "softDelete",
];

const OPTIONS_BY_WAY: Readonly<Record<Storage["way"], Names>> = {
  transient: FIELD,
  column: [...FIELD, ...COLUMN, "as"],
  embedded: [...FIELD, "fields", "audit", "prefix", "onEmpty"],
  entities: [...CHILD, ...ENTITY, "localId"],
  scalars: [...CHILD, ...COLUMN],
};

const OPTIONS_BY_ROLE: Readonly<Record<ChildStorage["role"], Names>> = {
  one: [],
  set: [],
  list: ["indexColumn"],
  map: ["keyColumn"],
};

/** The options that a field may have if it is stored so. */
export function applicableOptions(storage: Storage): Names {
  const ofRole = "role" in storage ? OPTIONS_BY_ROLE[storage.role] : [];
  return [...OPTIONS_BY_WAY[storage.way], ...ofRole];
}
