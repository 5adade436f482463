// Conditions on the real type of a column, which a dialect is not told.
//
// Each gives a constant the column's type, and looks at how it then behaves. The planner works that out before it picks
// an index, and drops the branches of a CASE that do not apply. It would not do so for `pg_typeof`.

/** A constant or a parameter, as a value of the same type as `sql`. The branch that never runs gives it the type. */
export function typedLike(sql: string, value: string): string {
  return `case when true then ${value} else ${sql} end`;
}

/** Whether it is of a text type. `sample` is a value of each other type that it may have, which ignores the space. */
export function isText(sql: string, sample: string): string {
  return `${typedLike(sql, `' ${sample}'`)} <> '${sample}'`;
}

/**
 * Whether it is a `real` or a `numeric`, whose values are not the doubles that they load as. An integer type makes
 * 16777215 of this sum, and a double 16777217. A real cannot hold the number, and a numeric cannot hold its third.
 */
export function isInexact(sql: string): string {
  return `${typedLike(sql, "16777217")} / 3 * 3 not in (16777215, 16777217)`;
}

/** Whether it is a `numeric`. Unlike `isInexact` this can be asked of text, since it takes no arithmetic. */
export function isNumeric(sql: string): string {
  return `hash_array(array[${typedLike(sql, "'1'")}]) = hash_array(array[1::numeric])`;
}

/** Whether it is a `real` or a double, which hash alike. This too can be asked of text. */
export function isFloat(sql: string): string {
  return `hash_array(array[${typedLike(sql, "'1'")}]) = hash_array(array[1::float8])`;
}

/** Whether its type, or the one below its domain, is among `types`. This one is only known when the statement runs. */
export function hasType(sql: string, types: readonly string[]): string {
  return `pg_typeof(coalesce(${sql}, null)) = any('{${types.join()}}'::regtype[])`;
}

/** A client or a server may have lowered extra_float_digits. This raises it until the transaction ends. */
export function withAllDigits(sql: string): string {
  return `case when (select set_config('extra_float_digits', '3', true)) = '3' then ${sql} end`;
}
