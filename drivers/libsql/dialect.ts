import {
  type Bind,
  type Cell,
  type ColumnInfo,
  type ColumnKind,
  type Dialect,
  fromHex,
  type Param,
  type Pattern,
  type TableInfo,
  toHex,
} from "../../src/seam/mod.ts";

type Spelling = Pick<ColumnInfo, "kind" | "storedAs">;

/** Functions take 127 arguments, and json_insert takes two for each value. */
const MAX_ARGUMENTS = 120;

const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
const table = ({ name }: TableInfo) => quote(name);
const fail = (tag: string, n: string) => `json_extract('{}', 'rootball:${tag}:' || ${n})`;
const isEpoch = ({ storedAs }: Spelling) => storedAs === "seconds" || storedAs === "millis";
const isTimeText = (column: Spelling) => column.kind.startsWith("da") && !isEpoch(column);

function typeOf(column: Spelling): string {
  if (/^(int|bigint|boolean)$/.test(column.kind) || isEpoch(column)) return "integer";
  return column.kind === "double" ? "real" : column.kind === "bytes" ? "blob" : "text";
}

/** SQLite's rules for the affinity of a declared type. */
function affinityOf(type: string): string {
  const rules = { integer: /int/, text: /char|clob|text/, blob: /blob|^$|^any$/, real: /real|floa|doub/ };
  return Object.entries(rules).find(([, rule]) => rule.test(type))?.[0] ?? "numeric";
}

function encode(column: Spelling, cell: Cell, comparing?: boolean): Cell {
  if (typeof cell !== "string" || !column.kind.startsWith("da")) return cell;
  if (isEpoch(column)) {
    const time = Date.parse(cell) / (column.storedAs === "seconds" ? 1000 : 1);
    return comparing ? time : Math.floor(time);
  }
  if (!/^\d/.test(cell)) throw new Error(`SQLite's text dates end at the years 0 and 9999; set storedAs to "millis"`);
  return column.storedAs === "sql" ? cell.replace("T", " ").replace(/(\.000)?Z$/, "") : cell;
}

/** A number binds as REAL, which a text column would store as "1.0". */
function param(value: unknown): Param {
  if (value instanceof Date) return value.toISOString();
  if (Array.isArray(value)) return JSON.stringify(value, (_, item) => typeof item === "bigint" ? String(item) : item);
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : value as Param;
}

/**
 * SQLite does not always parse a double's digits to the same double, so each travels as an integer and a power of
 * two, and the powers, of which there are few, are bound. The product is exact.
 */
function splitDoubles(cells: readonly Cell[], at: number, bind: Bind): [unknown[], string] {
  const bits = new DataView(new ArrayBuffer(8)), scales = new Map<number, string>();
  const parts = cells.map((cell) => {
    if (typeof cell !== "number") return null;
    bits.setFloat64(0, cell);
    const step = Math.floor(Math.max((bits.getUint16(0) >> 4 & 0x7ff) - 1, 0) / 10), scale = 2 ** (step * 10 - 1074);
    if (!scales.has(step)) scales.set(step, `when ${step} then ${bind(scale)}`);
    return [String(BigInt(cell / scale)), step];
  });
  const scale = `case value ->> '$[${at}][1]' ${[...scales.values()].join(" ")} end`;
  return [parts, scales.size ? `cast(value ->> '$[${at}][0]' as integer) * ${scale}` : "null"];
}

function rows(
  inputs: readonly { column?: Spelling | undefined; cells: readonly Cell[] }[],
  bind: Bind,
): ReturnType<Dialect["rows"]> {
  const columns = inputs.map(({ column, cells }, at): [readonly unknown[], string] => {
    const kind = column?.kind, value = `value ->> ${at}`;
    if (cells.some((cell) => typeof cell === "number" && !Number.isSafeInteger(cell))) {
      return splitDoubles(cells, at, bind);
    }
    return [cells, kind === "bigint" ? `cast(${value} as integer)` : kind === "bytes" ? `unhex(${value})` : value];
  });
  const json = JSON.stringify(inputs[0]!.cells.map((_, i) => columns.map(([cells]) => cells[i])));
  return {
    from: `(select key + 1 as _n, ${columns.map(([, sql], i) => `${sql} as _c${i}`).join(", ")} from json_each(${
      bind(json)
    })) _v`,
    values: columns.map((_, i) => `_v._c${i}`),
    ordinal: "_v._n",
  };
}

function read({ kind }: Spelling, sql: string): string {
  // JSON keeps only 15 digits of a REAL, and hex makes NULL into empty text.
  if (kind === "double") return `iif(typeof(${sql}) = 'real', json(printf('%!.17g', ${sql})), ${sql})`;
  if (kind === "bytes") return `iif(${sql} is null, null, lower(hex(${sql})))`;
  return /^(text|bigint|decimal|json)$/.test(kind) ? `cast(${sql} as text)` : sql;
}

/** Orders decimal text by its sign and length, then by its digits, which count backwards below zero. */
function decimalKeys(sql: string): ReturnType<Dialect["sortKeys"]> {
  const text = `iif(${sql} like '%e%', printf('%.25f', ${sql}), ${sql})`;
  const size = `ltrim(${text}, '+-0')`, digits = `rtrim(replace(${size}, '.', ''), '0')`;
  const negative = `${sql} glob '-*[1-9]*'`;
  return [
    { sql: `instr(${size} || '.', '.') * iif(${negative}, -1, 1)` },
    { sql: `iif(${negative}, '', ${digits})` },
    { sql: `iif(${negative}, ${digits}, '')`, reversed: true },
  ];
}

function glob(pattern: Pattern): string {
  return pattern.map((token) =>
    token === "%"
      ? "*"
      : token === "_"
      ? "?"
      : token.length > 1 || /[*?[]/.test(token[0]!)
      ? `[${token.join("")}]`
      : token[0]
  ).join("");
}

/** SQLite's SQL, for `schemaSql` and for drivers on other clients. It needs SQLite 3.45 or later. */
export const libsqlDialect: Dialect = {
  maxParams: 32_766,
  rowId: ["_rowid_"],
  quote,
  table,
  placeholder: (n) => `?${n}`,
  encode,
  param,
  rows,
  read,
  fail,

  value({ kind }, cell, bind) {
    if (typeof cell !== "string") {
      return bind(kind === "double" && !Number.isSafeInteger(cell) ? cell as number : param(cell));
    }
    return bind(kind === "bigint" ? BigInt(cell) : kind === "bytes" ? fromHex(cell) : cell);
  },
  inList(values, negated, bind) {
    const kind: ColumnKind = values.some((value) => typeof value === "bigint")
      ? "bigint"
      : values.some((value) => value instanceof Uint8Array)
      ? "bytes"
      : "text";
    const cells = values.map((value) =>
      value instanceof Uint8Array
        ? toHex(value)
        : typeof value === "bigint"
        ? String(value)
        : value instanceof Date
        ? value.toISOString()
        : value as Cell
    );
    return `${negated ? "not " : ""}in (select _c0 from ${rows([{ column: { kind }, cells }], bind).from})`;
  },

  array(values) {
    let sql = `json_array(${values.slice(0, MAX_ARGUMENTS).join(", ")})`;
    for (let i = MAX_ARGUMENTS; i < values.length; i += MAX_ARGUMENTS / 2) {
      sql = `json_insert(${sql}, ${
        values.slice(i, i + MAX_ARGUMENTS / 2).map((value) => `'$[#]', ${value}`).join(", ")
      })`;
    }
    return sql;
  },
  aggregate: (value) => `json_group_array(${value})`,
  elements: (kind, sql) => ({
    from: `json_each(${sql}) _e`,
    value: kind === "bigint" ? "cast(_e.value as integer)" : "_e.value",
  }),

  exact: (column, sql) => `coalesce(${column.kind === "double" ? sql : read(column, sql)}, x'')`,
  sortKeys(column, sql) {
    if (column.kind === "decimal") return decimalKeys(sql);
    if (column.kind === "day" && !isEpoch(column)) return [{ sql: `substr(${sql}, 1, 10)` }];
    if (!isTimeText(column)) return [{ sql: column.kind === "json" ? `json(${sql})` : sql }];
    // Microseconds since 1970, from any spelling. SQLite's own functions would round the fraction.
    const seconds = `unixepoch(substr(${sql}, 1, 19) || ltrim(substr(${sql}, 20), '.0123456789'))`;
    return [{
      sql: `(${seconds} * 1000000 + cast(cast('0' || substr(${sql}, 20) as real) * 1000000 + 0.5 as integer))`,
    }];
  },
  narrow(column, sql, operator, value) {
    if (!isTimeText(column)) return undefined;
    // Every spelling starts with the day, which a zone shifts by less than one.
    const from = `${sql} >= coalesce(date(${value}, '-1 day'), '')`,
      to = `${sql} < coalesce(date(${value}, '+2 day'), 'z')`;
    return operator === "=" ? `${from} and ${to}` : operator[0] === ">" ? from : to;
  },
  // LIKE ignores the case of ASCII letters only; GLOB is exact and has character classes.
  match: (sql, patterns, bind) =>
    patterns.length > 1
      ? `exists (select 1 from json_each(${bind(JSON.stringify(patterns.map(glob)))}) _g where ${sql} glob _g.value)`
      : `${sql} glob ${bind(glob(patterns[0]!))}`,

  write(statement, { count, returning, makes, keep, custom }) {
    const write = returning ? { ...statement, sql: `${statement.sql} returning ${returning}` } : statement;
    if (count === undefined || custom) return [write];
    let sql = `select ${fail("miss", "changes()")} where changes() <> ${count}`;
    if (makes) {
      // madeId counts back from the highest rowid, so nothing else may have been put above these rows.
      const { table: of, name } = makes.column,
        last = keep ? ` and _rowid_ = (select max(_rowid_) from ${table(of)})` : "";
      sql += ` union all select ${fail("id", "0")} where not exists (select 1 from ${table(of)} _m ` +
        `where _rowid_ = last_insert_rowid() and _m.${quote(name)} is not null${last})`;
    }
    return [write, { sql, params: [], ...!makes && { needless: { count } } }];
  },
  madeId: ({ column, count }, n) =>
    `(select _m.${quote(column.name)} from ${table(column.table)} _m ` +
    `where _rowid_ = (select max(_rowid_) from ${table(column.table)}) - ${count - 1} + ${n})`,
  insert: (target, columns, values, from) =>
    `insert into ${target} (${columns.join(", ") || "_rowid_"}) ` +
    (from ? `select ${values.join(", ") || "null"} from ${from}` : `values (${values.join(", ")})`),
  defaults: ({ name }, columns, bind) =>
    `select 1 from pragma_table_xinfo(${bind(name)}) where dflt_value is not null and ` +
    `name collate nocase in (select value from json_each(${bind(JSON.stringify(columns))}))`,
  triggers(tables, bind) {
    const names = new Map<TableInfo | undefined, string>(tables.map((of) => [of, bind(of.name)]));
    const all = [...names.values()].join(", "),
      links = tables.map((of) => `(${names.get(of)}, ${names.get(of.parent) ?? "''"})`);
    return `exists (select 1 from sqlite_master where type = 'trigger' and tbl_name collate nocase in (${all}) ` +
      `union all select 1 from (values ${links}) _t, pragma_foreign_key_list(_t.column1) _f ` +
      `where _f."table" collate nocase in (${all}) and _f."table" collate nocase <> _t.column2 ` +
      `and on_update || on_delete glob '*S[EC]*')`;
  },

  ddl: {
    type: typeOf,
    // Without AUTOINCREMENT the id of a deleted row is used again.
    madeId: (column) => column.kind.endsWith("int") ? "integer primary key autoincrement" : undefined,
    accepts(column, type) {
      const wanted = typeOf(column), found = affinityOf(type);
      if (found === wanted || found === "blob" || wanted === "blob") return true;
      // A numeric affinity would alter text that looks like a number, which dates and UUIDs never do.
      return wanted === "text"
        ? /^(da|uuid)/.test(column.kind) || !!column.element
        : found === "numeric" || found === "integer";
    },
    columns: ({ name }, bind) =>
      `select name, lower(type), "notnull" or pk > 0, dflt_value is not null or hidden > 1 or lower(type) = 'integer' and pk = ` +
      `(select iif(max(pk) = 1, 1, -1) from pragma_table_xinfo(?1)) from pragma_table_xinfo(${bind(name)})`,
    indexed: ({ name }, bind) =>
      `select c.name from pragma_index_list(${bind(name)}) i, pragma_index_info(i.name) c where c.seqno = 0 and ` +
      `not i.partial union select name from pragma_table_xinfo(?1) where pk = 1 or ` +
      `exists (select 1 from pragma_table_list(?1) where type = 'view')`,
  },
};
