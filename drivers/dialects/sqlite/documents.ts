// Looks into a column that loads as JSON. A node is JSON text.
import type { Bind, Documents } from "../../../src/seam/mod.ts";

/** A row for each part of a document, which says the same however the document is spelt and its keys are ordered. */
function partsOf(json: string): string {
  return `select fullkey, replace(type, 'real', 'integer'), atom from json_tree(${json})`;
}

function among(node: string, texts: readonly string[], bind: Bind): string {
  const list = `json_each(${bind(JSON.stringify(texts))}) _d`;
  // The node is named apart, since it may refer to a column that is called like one of json_tree's.
  const stored = partsOf("_o._node");
  const wanted = partsOf("_d.value");
  const isSame = `not exists (${stored} except ${wanted}) and not exists (${wanted} except ${stored})`;
  return `exists (select 1 from (select ${node} as _node) _o, ${list} where ${isSame})`;
}

/** A path has no escapes, so a key with a quote in it is looked for among the members. */
function member(node: string, key: string | number, bind: Bind): string {
  if (typeof key === "number") return `${node} -> ${bind(`$[${key}]`)}`;
  if (/^[ !#-[\]-~]+$/.test(key)) return `${node} -> ${bind(`$."${key}"`)}`;
  const json = "iif(_m.type in ('true', 'false'), _m.type, json_quote(_m.value))";
  return `(select ${json} from json_each(${node}) _m where _m.key = ${bind(key)})`;
}

export const documents: Documents = {
  // A list may have been encoded twice, which `->>` undoes.
  of: ({ element }, sql) => element ? `coalesce(${sql} ->> '$', ${sql} -> '$')` : `${sql} -> '$'`,
  member,
  text: (node) => `(${node} ->> '$')`,
  length: (node) => `iif(json_type(${node}) = 'array', json_array_length(${node}), null)`,
  keyCount: (node) => `(select count(*) from json_each(${node}))`,
  isObject: (node) => `json_type(${node}) = 'object'`,
  items: (node, alias) => ({
    from: `json_each(nullif(${node}, 'null')) ${alias}`,
    value: `${alias}.json -> ${alias}.fullkey`,
  }),
  among,
};
