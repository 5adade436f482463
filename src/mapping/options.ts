// The values that each option takes, checked at run time for callers without types.
import type { ColumnOptions, EmbeddedOptions, Options, RootStatements, TableStatements } from "../api/options.ts";
import { isObject, isOneOf } from "../collections.ts";
import { describe, MappingError } from "../errors.ts";

/** A schema of which the types know nothing. */
type Untyped = { _zod: { output: unknown; input: unknown; def: { shape: Record<string, never> } } };

/** Every option of every level, for the code that reads them. */
export interface AnyOptions
  extends
    Omit<Options<Untyped>, "fields">,
    ColumnOptions,
    Omit<EmbeddedOptions<Untyped>, "fields" | "as" | "statements"> {
  readonly fields?: Readonly<Record<string, AnyOptions | undefined>>;
  readonly as?: "set" | "json";
  readonly indexColumn?: string;
  readonly keyColumn?: string;
}

export type OptionName = keyof AnyOptions;

/** The forms that an option's value may have, each with its test. */
const FORMS = {
  string: (value) => typeof value === "string",
  boolean: (value) => typeof value === "boolean",
  false: (value) => value === false,
  function: (value) => typeof value === "function",
  object: (value) => typeof value === "object" && value !== null && !Array.isArray(value),
  sequence: (value) => !Array.isArray(value) && !!Object(value).sequence,
  distinctList: (value) => Array.isArray(value) && new Set(value).size === value.length,
} satisfies Record<string, (value: unknown) => boolean>;

interface Rule<Choice = string, Member = string> {
  readonly takes: readonly (keyof typeof FORMS)[];
  /** The strings that it takes, if not any. */
  readonly choices?: readonly Choice[];
  /** The keys that an object may have, also as an item of a list, if not any. */
  readonly members?: readonly Member[];
}

/** The keys of each of the objects in a union. */
type KeysOf<Value> = Value extends object ? keyof Value & string : never;

/** A rule for every option, which can name only the choices and members that the option's type has. */
type Rules = { readonly [Name in OptionName]: Rule<Extract<AnyOptions[Name], string>, KeysOf<AnyOptions[Name]>> };

export const AUDIT_ROLES = ["createdAt", "updatedAt", "createdBy", "updatedBy"] as const;

const TABLE_STATEMENTS: readonly (keyof TableStatements)[] = ["select", "insert", "update", "delete"];
const FINDERS: readonly (keyof RootStatements)[] = ["findById", "existsById", "findAllById", "findAll", "count"];

const FIELD_RULES: Rules = {
  readOnly: { takes: ["boolean"] },
  insertOnly: { takes: ["boolean"] },
  transient: { takes: ["boolean"] },
  as: { takes: ["string"], choices: ["set", "json"] },

  column: { takes: ["string"] },
  type: { takes: ["string"], choices: ["decimal", "bytes"] },
  storedAs: { takes: ["string"], choices: ["iso", "sql", "seconds", "millis"] },
  readSql: { takes: ["string", "function"] },

  fields: { takes: ["object"] },
  audit: { takes: ["object"], members: AUDIT_ROLES },
  prefix: { takes: ["string"] },
  onEmpty: { takes: ["string"], choices: ["null", "empty"] },

  id: { takes: ["string", "distinctList"] },
  localId: { takes: ["string", "distinctList"] },
  generate: {
    takes: ["string", "function", "sequence", "false"],
    choices: ["database", "uuid"],
    members: ["sequence"],
  },

  table: { takes: ["string"] },
  schema: { takes: ["string"] },
  parentColumn: { takes: ["string", "distinctList"] },
  indexColumn: { takes: ["string"] },
  keyColumn: { takes: ["string"] },
  statements: { takes: ["object"], members: TABLE_STATEMENTS },

  version: { takes: ["string"] },
  isNew: { takes: ["function"] },
  naming: { takes: ["function"] },
  strategy: { takes: ["string"], choices: ["diff", "reinsert"] },
  validateOnLoad: { takes: ["boolean"] },
  hooks: {
    takes: ["object", "distinctList"],
    members: ["order", "beforeSave", "beforeWrite", "afterSave", "beforeDelete", "afterDelete", "afterLoad"],
  },
  events: { takes: ["object"], members: ["pull", "clear"] },
  softDelete: { takes: ["object"], members: ["field", "value"] },
};

/** Only a root has finders to replace. */
const RULES: Readonly<Record<"root" | "field", Rules>> = {
  field: FIELD_RULES,
  root: { ...FIELD_RULES, statements: { takes: ["object"], members: [...TABLE_STATEMENTS, ...FINDERS] } },
};

/** Refuses options that would be ignored: those that are not `applicable`, and values of the wrong form. */
export function checkOptions(
  path: string,
  options: AnyOptions,
  applicable: readonly OptionName[],
  level: keyof typeof RULES,
): void {
  if (typeof options !== "object") throw new MappingError(path, `its options are a ${typeof options}; pass an object`);
  for (const name of givenKeys(path, options, applicable)) checkValue(path, name, options[name], RULES[level][name]);
}

/** The keys that have a value. Refuses any that is not `allowed`. */
function givenKeys<Key extends string>(path: string, object: object, allowed: readonly Key[]): Key[] {
  const given = Object.entries(object).filter(([, value]) => value !== undefined);
  return given.map(([key]) => {
    if (isOneOf(allowed, key)) return key;
    throw new MappingError(path, `the option "${key}" does not apply here; use one of: ${allowed.join(", ")}`);
  });
}

function checkValue(path: string, name: OptionName, value: AnyOptions[OptionName], rule: Rule): void {
  const { takes, choices, members } = rule;
  if (!takes.some((form) => FORMS[form](value))) {
    throw new MappingError(path, `"${name}" cannot be ${shown(value)}; see its type`);
  }
  if (Array.isArray(value)) checkItems(path, name, value, rule);
  if (choices && typeof value === "string" && !choices.includes(value)) {
    throw new MappingError(path, `"${name}" is "${value}"; use one of: ${choices.join(", ")}`);
  }
  if (members && typeof value === "object") {
    const objects: readonly object[] = Array.isArray(value) ? value : [value];
    for (const object of objects) givenKeys(path, object, members);
  }
}

/**
 * A list holds objects if the rule has members, and otherwise names. `false`, as in `isOn && hooks`, has no members.
 */
function checkItems(path: string, name: OptionName, items: readonly unknown[], { members }: Rule): void {
  for (const item of items) {
    const fits = members ? item !== null && item !== undefined : !isObject(item) && typeof item !== "symbol";
    if (!fits) throw new MappingError(path, `"${name}" holds ${shown(item)}; remove it from the list`);
  }
}

/** A value for a message: as JSON, unless it has none. */
export function shown(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  try {
    return JSON.stringify(value) ?? describe(value);
  } catch {
    return describe(value);
  }
}
