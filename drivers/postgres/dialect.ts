import {
  type Bind,
  type Cell,
  type ColumnInfo,
  type ColumnKind,
  type Dialect,
  type Pattern,
  type TableInfo,
  toHex,
} from "../../src/seam/mod.ts";

const TYPES: Record<ColumnKind, string> = {
  text: "text",
  uuid: "uuid",
  int: "bigint",
  bigint: "bigint",
  double: "double precision",
  decimal: "numeric",
  boolean: "boolean",
  date: "timestamptz",
  datetime: "timestamptz",
  day: "date",
  bytes: "bytea",
  json: "jsonb",
};

/** The declared types that each kind works with. The catalog query calls every enum type `enum`. */
const TEXT = /^(text|character|citext|enum|uuid|name|inet|cidr|macaddr|xml|interval|time(\(| |$)|numeric|bit|tsvector)/;
const INTEGER = /^(smallint|integer|bigint|numeric)/, TIME = /^(timestamp|date|text|character)/;
const ACCEPTS: Record<ColumnKind, RegExp> = {
  text: TEXT,
  uuid: /^(uuid|text|character)/,
  int: INTEGER,
  bigint: INTEGER,
  double: /^(double|real|numeric|smallint|integer|bigint)/,
  decimal: INTEGER,
  boolean: /^(boolean|smallint|integer|bigint)/,
  date: TIME,
  datetime: TIME,
  day: TIME,
  bytes: /^bytea/,
  json: /^(json|text|character)/,
};

/** A table with one of these names does not give its name to a type: the built-in type comes first. */
const BUILT_IN =
  /^(_.*|(var)?bit|bool|box|bytea|(bp|var)?char|[cotx]id8?|cidr|circle|date|(int|float)\d|inet|internal|interval|json(b|path)?|line|lseg|macaddr8?|money|name|numeric|path|point|polygon|[a-z\d]+range|record|text|time(stamp)?(tz)?|trigger|ts(query|vector)|unknown|uuid|void|xml)$/;
const MAX_ARGUMENTS = 100;

const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
const table = ({ name, schema }: TableInfo) => (schema ? `${quote(schema)}.` : "") + quote(name);
const literal = (text: string) => `E'${text.replace(/['\\]/g, "$&$&")}'`;
const isInteger = ({ kind }: ColumnInfo) => kind === "int" || kind === "bigint";
const fail = (tag: string, n: string) => `('rootball:${tag}:' || ${n})::int::text`;

/** A row of the table's type to fill from JSON. NULL would make a NOT NULL domain in any other column fail. */
function blankRow(of: TableInfo): string {
  return !of.schema && BUILT_IN.test(of.name)
    ? `(select _r from ${table(of)} _r where false)`
    : `row((null::${table(of)}).*)::${table(of)}`;
}

/** Converts JSON to a column's real type, which is not known here. */
function retype(column: ColumnInfo, json: string): string {
  return `(json_populate_record(${blankRow(column.table)}, json_build_object(${literal(column.name)}, ${json}))).${
    quote(column.name)
  }`;
}

/** PostgreSQL has no sign on years, and no year 0. */
function timeText(iso: string): string {
  const [, digits, rest] = /^([+-]\d{6}|0000)(-.*)/.exec(iso) ?? [], year = Number(digits);
  if (year < -4712) throw new Error("PostgreSQL's dates start in 4713 BC; store the time as a number");
  return digits ? year > 0 ? `${year}${rest}` : `${String(1 - year).padStart(4, "0")}${rest} BC` : iso;
}

function text({ kind }: Pick<ColumnInfo, "kind">, cell: Cell): string | null {
  return cell === null ? null : kind === "bytes" ? `\\x${cell}` : String(cell);
}

function arrayLiteral(items: readonly (string | null)[]): string {
  return `{${items.map((item) => item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`).join()}}`;
}

function param(value: unknown): string | null {
  if (value === null) return null;
  if (value instanceof Date) return timeText(value.toISOString());
  if (value instanceof Uint8Array) return `\\x${toHex(value)}`;
  if (Array.isArray(value)) return value.some(Array.isArray) ? `{${value.map(param)}}` : arrayLiteral(value.map(param));
  return encode({ kind: "text" }, String(value)) as string;
}

function encode({ kind, element }: Pick<ColumnInfo, "kind" | "element">, cell: Cell): Cell {
  if (typeof cell !== "string") return cell;
  if (kind === "json" ? cell.includes("\\u0000") && /(?<!\\)(\\\\)*\\u0000/.test(cell) : cell.includes("\0")) {
    throw new Error("PostgreSQL cannot store a NUL character; remove it, or store the text as bytes");
  }
  if (element?.kind.startsWith("da")) return cell.replace(/"([^"]+)"/g, (_, iso) => `"${timeText(iso)}"`);
  return kind.startsWith("da") ? timeText(cell) : cell;
}

/** One parameter of the type "array of the column's type". The planner drops the branch that says so. */
function typedArray(column: ColumnInfo | undefined, cells: readonly Cell[], bind: Bind): string {
  if (!column || isInteger(column)) {
    return `${bind(`{${cells.map((cell) => cell ?? "NULL").join()}}`)}::${column ? "bigint" : "int"}[]`;
  }
  const array = bind(arrayLiteral(cells.map((cell) => text(column, cell))));
  if (column.element) return `${array}::text[]`;
  // coalesce takes a domain down to its base type, which allows NULL.
  return `case when true then ${array} else array(select coalesce(${quote(column.name)}, null) from ${
    table(column.table)
  }) end`;
}

function patternText(pattern: Pattern, regex: boolean): string {
  const tokens = pattern.map((token) => {
    if (typeof token === "string") return regex ? token === "%" ? ".*" : "." : token;
    return token.length > 1
      ? `[${token.join("")}]`
      : token[0]!.replace(regex ? /[\\^$.|?*+()[\]{}]/ : /[\\%_]/, "\\$&");
  });
  return regex ? `^${tokens.join("")}$` : tokens.join("");
}

const attributes = (of: TableInfo, bind: Bind) =>
  `from pg_attribute a join pg_type t on t.oid = a.atttypid where a.attrelid = to_regclass(${bind(table(of))}) ` +
  `and a.attnum > 0 and not a.attisdropped`;
const HAS_DEFAULT = "(a.atthasdef or a.attidentity <> '' or t.typdefault is not null)";

/**
 * PostgreSQL's SQL, for `schemaSql` and for drivers on other clients. Every parameter is text or null, and the
 * client must leave its type for the server to infer.
 */
export const postgresDialect: Dialect = {
  maxParams: 65_000,
  rowId: ["tableoid", "ctid"],
  quote,
  table,
  placeholder: (n) => `$${n}`,
  encode,
  param,
  fail,

  value(column, cell, bind, comparing) {
    const value = bind(text(column, cell));
    if (typeof comparing === "string" && column.kind === "date" && !/T00:00:00\.000Z/.test(cell as string)) {
      // As a value of a `date` column it would lose its time. The sum is a timestamp, with a zone if the column has one.
      return `case when true then ${value} else ${comparing} + interval '0' end`;
    }
    return column.element
      ? retype(column, `${value}::json`)
      : comparing && isInteger(column)
      ? `${value}::bigint`
      : value;
  },
  rows(inputs, bind) {
    const arrays = inputs.map(({ column, cells }) => `unnest(${typedArray(column, cells, bind)})`);
    return {
      from: `rows from (${arrays.join(", ")}) with ordinality _v(${inputs.map((_, i) => `_c${i}`).join(", ")}, _n)`,
      values: inputs.map(({ column }, i) => column?.element ? retype(column, `_v._c${i}::json`) : `_v._c${i}`),
      ordinal: "_v._n",
    };
  },
  inList: (values, negated, bind) => `${negated ? "<> all" : "= any"}(${bind(param(values))})`,

  read({ kind, element, format }, sql) {
    // A client or a server may have lowered extra_float_digits. This raises it until the transaction ends.
    const inFull = (value: string) =>
      `case when (select set_config('extra_float_digits', '3', true)) = '3' then ${value} end`;
    if (element) return (element.kind === "double" ? inFull : String)(`to_json(${sql})::text`);
    if (kind === "bytes") return `encode(${sql}, 'hex')`;
    // Cast to text, an inet gains a netmask.
    if (format?.startsWith("ipv")) return `rtrim(to_json(${sql}) #>> '{}')`;
    return kind === "double" ? inFull(sql) : /^(text|bigint|decimal|json)$/.test(kind) ? `${sql}::text` : sql;
  },
  array(values) {
    if (values.length <= MAX_ARGUMENTS) return `json_build_array(${values.join(", ")})::text`;
    const parts: string[] = [];
    for (let i = 0; i < values.length; i += MAX_ARGUMENTS) {
      parts.push(`jsonb_build_array(${values.slice(i, i + MAX_ARGUMENTS).join(", ")})`);
    }
    return `(${parts.join(" || ")})::text`;
  },
  aggregate: (value) => `array_agg(${value})`,
  // The subqueries of a thousand roots look costly enough to compile to machine code, which can take seconds.
  fewRows: (id) => `num_nulls(${id}) = 0`,
  elements: (kind, sql) => ({
    from: `jsonb_array_elements_text(to_jsonb(${sql})) _e(_value)`,
    value: `_e._value::${TYPES[kind]}`,
  }),

  // A double's text depends on its column's scale and on extra_float_digits. Adding 0 drops the sign of zero.
  exact: (column, sql) =>
    `quote_nullable(${
      isInteger(column) ? `${sql}::bigint` : column.kind === "double" ? `float8send(${sql}::float8 + 0)` : sql
    })`,
  sortKeys: ({ kind }, sql) => [{ sql: kind === "json" ? `to_jsonb(${sql})` : sql }],
  match(sql, patterns, bind) {
    // ILIKE folds case by the database's locale; character classes do not depend on it.
    const regex = patterns.some((pattern) => pattern.some((token) => typeof token !== "string" && token.length > 1));
    const texts = patterns.map((pattern) => patternText(pattern, regex));
    return `${sql}::text ${regex ? "~" : "like"} ${
      texts.length > 1 ? `any(${bind(arrayLiteral(texts))})` : bind(texts[0]!)
    }`;
  },

  write(statement, { count, returning, makes, keep, custom }) {
    if (count === undefined && !keep) {
      return [returning ? { ...statement, sql: `${statement.sql} returning ${returning}` } : statement];
    }
    const params = [...statement.params], failures: string[] = [];
    if (keep) {
      const name = `'rootball.ids${makes!.slot}'`, earlier = makes!.count ? `current_setting(${name})::jsonb || ` : "";
      failures.push(`set_config(${name}, (${earlier}jsonb_agg(_id))::text, true) is null`);
    }
    failures.push(`count(*) <> $${params.push(String(count ?? 1))}`);
    const outputs = [keep ? quote(makes!.column.name) : "1", ...returning ? [returning] : []];
    const sql =
      `with _w(_id${returning ? ", _row" : ""}) as (${statement.sql}${
        custom ? "" : ` returning ${outputs.join(", ")}`
      }) ` +
      `${returning ? "select _row from _w union all " : ""}select ${fail("miss", "count(*)")} from _w having ${
        failures.join(" or ")
      }`;
    return [{ ...statement, sql, params }];
  },
  madeId({ slot, column }, n, as) {
    const ids = `(select current_setting('rootball.ids${slot}')::jsonb)`;
    return isInteger(column) && isInteger(as) ? `(${ids} ->> ${n})::bigint` : retype(as, `${ids} -> ${n}`);
  },
  insert: (target, columns, values, from, givesId) =>
    `insert into ${target}${columns.length ? ` (${columns.join(", ")})` : ""}${
      givesId ? " overriding system value" : ""
    } ` +
    (from ? `select ${values.join(", ")} from ${from}` : `values (${values.join(", ")})`),
  nextValue: (sequence, bind) => `nextval(${bind(sequence.split(".").map(quote).join("."))})`,
  defaults: (of, columns, bind) =>
    `select 1 ${attributes(of, bind)} and a.attname = any(${bind(arrayLiteral(columns))}) and ${HAS_DEFAULT}`,
  triggers(tables) {
    const oid = (of: TableInfo) => `${literal(table(of))}::regclass`, all = tables.map(oid).join(", ");
    // A foreign key's action is a trigger on the table that it refers to.
    const links = tables.map((of) =>
      of.parent ? ` and (tgrelid, tgconstrrelid) <> (${oid(of.parent)}, ${oid(of)})` : ""
    );
    return `exists (select from pg_trigger where tgrelid in (${all}) and (not tgisinternal or ` +
      `tgconstrrelid in (${all})${links.join("")} and tgfoid::regproc::text ~ '_(set|cascade)'))`;
  },

  locks: {
    clause: (mode, alias) => `for ${mode === "write" ? "no key update" : mode} of ${alias}`,
    pin: (select) =>
      `select length(set_config('rootball.locked', coalesce(jsonb_agg(_l.*), '[]')::text, true)) from (${select}) _l`,
    pinned(id, columns) {
      const select = `select ${id.map(({ name }) => `_p.${quote(name)}`).join(", ")} from ` +
        `jsonb_populate_recordset(${blankRow(id[0]!.table)}, current_setting('rootball.locked')::jsonb) _p`;
      return id.length > 1 ? `(${columns.join(", ")}) in (${select})` : `${columns[0]} = any(array(${select}))`;
    },
  },

  ddl: {
    type: ({ kind, element }) => element ? `${TYPES[element.kind]}[]` : TYPES[kind],
    madeId: (column) =>
      isInteger(column)
        ? "bigint generated by default as identity primary key"
        : /^(uuid|text)$/.test(column.kind)
        ? `${TYPES[column.kind]} default gen_random_uuid() primary key`
        : undefined,
    accepts: ({ kind, element }, type) =>
      type.endsWith("[]") ? !!element && ACCEPTS[element.kind].test(type) : ACCEPTS[kind].test(type),
    alter(column, change) {
      const name = quote(column.name), type = postgresDialect.ddl.type(column);
      const of = table(column.table), sequence = `pg_get_serial_sequence(${literal(of)}, ${literal(column.name)})`;
      const id = isInteger(column)
        ? `add generated by default as identity;\nselect setval(${sequence}, max(${name})) from ${of} where ${name} > 0`
        : "set default gen_random_uuid()";
      const action = change === "type" ? `type ${type} using ${name}::text::${type}` : change === "id" ? id : undefined;
      return `alter table ${of} alter column ${name} ${action ?? `${change === "null" ? "drop" : "set"} not null`}`;
    },
    columns: (of, bind) =>
      `select a.attname, (select case when 'e' in (b.typtype, e.typtype) then 'enum' || case when e.oid is null then '' ` +
      `else '[]' end else format_type(b.oid, null) end from pg_type b left join pg_type e on e.oid = b.typelem ` +
      `where b.oid = (with recursive d(id, base) as (select t.oid, t.typbasetype union all select oid, typbasetype ` +
      `from pg_type, d where oid = base) select id from d where base = 0)), (a.attnotnull or t.typnotnull)::int, ` +
      `${HAS_DEFAULT}::int ${attributes(of, bind)}`,
    indexed: (of, bind) =>
      `select a.attname ${attributes(of, bind)} and (exists (select 1 from pg_index i where i.indrelid = a.attrelid ` +
      `and i.indkey[0] = a.attnum and i.indisvalid and i.indpred is null) ` +
      `or (select relkind in ('v', 'f') from pg_class where oid = a.attrelid))`,
  },
};
