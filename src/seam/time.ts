// Instants as microseconds, and the stored ones that load as a given value.
import type { ColumnInfo } from "./columns.ts";
import type { Comparator } from "./dialect_values.ts";

const PAST_MILLISECONDS = /(?<=\.\d{3})\d{3}(?=Z$)/;

/** The microseconds since 1970 of the cell of a date, an ISO time or a day. */
export function microsOf(cell: string): bigint {
  const finer = PAST_MILLISECONDS.exec(cell)?.[0] ?? 0;
  return BigInt(Date.parse(cell.replace(PAST_MILLISECONDS, ""))) * 1000n + BigInt(finer);
}

/** The largest multiple of `step` that is at most `value`. A plain division would round up below zero. */
export function roundDown(value: bigint, step: bigint): bigint {
  return value - (value % step + step) % step;
}

/** A limit on stored instants. */
export interface TimeBound {
  readonly comparator: ">=" | "<";
  readonly micros: bigint;
}

/**
 * The limits within which a stored instant loads as a value that compares so with the cell. A load drops what is finer
 * than the field's resolution, so a `Date` of 10:00:00.123 equals all from there to just before 10:00:00.124.
 */
export function timeBounds({ resolution = 1 }: ColumnInfo, comparator: Comparator, cell: string): TimeBound[] {
  const micros = microsOf(cell);
  const step = BigInt(resolution);
  const firstNotLess = roundDown(micros + step - 1n, step);
  const firstGreater = roundDown(micros, step) + step;
  const bounds: Record<Comparator, TimeBound[]> = {
    "<": [{ comparator: "<", micros: firstNotLess }],
    "<=": [{ comparator: "<", micros: firstGreater }],
    ">": [{ comparator: ">=", micros: firstGreater }],
    ">=": [{ comparator: ">=", micros: firstNotLess }],
    "=": [{ comparator: ">=", micros: firstNotLess }, { comparator: "<", micros: firstGreater }],
  };
  return bounds[comparator];
}

/** Whether a column may hold times as numbers, counted from 1970. */
export function isEpoch({ storedAs }: ColumnInfo): boolean {
  return storedAs === "seconds" || storedAs === "millis";
}
