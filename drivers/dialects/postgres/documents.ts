// Looks into a column that loads as JSON, whether it is JSON, text, an array or of a composite type.
import type { ColumnInfo, ColumnKind, Documents } from "../../../src/seam/mod.ts";
import { amongItems } from "./lists.ts";
import { hasType, withAllDigits } from "./probes.ts";

/** Text may spell a list as JSON does, or as PostgreSQL spells an array. */
export function listOf(element: ColumnKind, sql: string): string {
  const json = element === "double" ? withAllDigits(`to_jsonb(${sql})`) : `to_jsonb(${sql})`;
  const text = `(to_jsonb(${sql}) #>> '{}')`;
  const spelt = `when ${text} like '{%' then to_jsonb(${text}::text[]) else ${text}::jsonb`;
  return `case when jsonb_typeof(to_jsonb(${sql})) <> 'string' then ${json} ${spelt} end`;
}

function documentOf({ element }: ColumnInfo, sql: string): string {
  if (element) return listOf(element.kind, sql);
  const json = `to_jsonb(${sql})`;
  const isJson = `${hasType(sql, ["json", "jsonb"])} or jsonb_typeof(${json}) <> 'string'`;
  return `case when ${isJson} then ${json} else (${json} #>> '{}')::jsonb end`;
}

/** The node if it is of the type, and otherwise NULL. A function for arrays fails on anything else. */
export function ifType(node: string, type: "array" | "object"): string {
  return `jsonb_path_query_first(${node}, 'strict $ ? (@.type() == "${type}")')`;
}

export const documents: Documents = {
  of: documentOf,
  member: (node, key, bind) => `(${node} -> ${bind(String(key))}::${typeof key === "number" ? "int" : "text"})`,
  text: (node) => `(${node} #>> '{}')`,
  length: (node) => `jsonb_array_length(${ifType(node, "array")})`,
  keyCount: (node) => `(select count(*) from jsonb_object_keys(${ifType(node, "object")}))`,
  isObject: (node) => `jsonb_typeof(${node}) = 'object'`,
  items: (node, alias) => ({
    from: `jsonb_array_elements(${ifType(node, "array")}) ${alias}(_node)`,
    value: `${alias}._node`,
  }),
  among: (node, texts, bind) => amongItems(node, "jsonb", texts, bind),
};
