/**
 * The conformance suite for driver authors: named cases that any test runner can register.
 *
 * @example
 * ```ts
 * import { createClient } from "@libsql/client";
 * import { libsqlDriver } from "@rootball/core/libsql";
 * import { conformance } from "@rootball/core/testing";
 *
 * function open() {
 *   const client = createClient({ url: ":memory:" });
 *   return { driver: libsqlDriver(client), close: () => client.close() };
 * }
 * // With a test runner, register each case under its `name`.
 * for (const { run } of conformance) await run(open);
 * ```
 *
 * @module
 */

import type { Driver } from "../seam/driver.ts";
import { aggregateCases } from "./aggregates.ts";
import type { Case, Cases } from "./checks.ts";
import { failureCases } from "./failures.ts";
import { statementCases } from "./statements.ts";
import { transactionCases } from "./transactions.ts";
import { valueCases } from "./values.ts";

/** A driver on an empty database, for one case. */
export interface OpenedDriver {
  /** The driver under test. */
  readonly driver: Driver;
  /** Called when the case ends, whether or not it passed. */
  close?(): unknown;
}

/** One thing that every driver must do. */
export interface ConformanceCase {
  /** The behaviour that it proves. */
  readonly name: string;
  /** Calls `open` once, creates its own tables, and rejects if the driver does not conform. */
  readonly run: (open: () => OpenedDriver | Promise<OpenedDriver>) => Promise<void>;
}

const CASES: Cases = { ...statementCases, ...transactionCases, ...failureCases, ...valueCases, ...aggregateCases };

function conformanceCase(name: string, check: Case): ConformanceCase {
  return {
    name,
    async run(open) {
      const opened = await open();
      try {
        await check(opened.driver);
      } finally {
        await opened.close?.();
      }
    },
  };
}

/** The cases. They are independent, and each needs a database with no tables. */
export const conformance: readonly ConformanceCase[] = Object.entries(CASES)
  .map(([name, check]) => conformanceCase(name, check));
