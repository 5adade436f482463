/** What tests/run.ts tells the tests that it starts. */

/** The databases that a test can run on: PostgreSQL, and libSQL in memory, in a file and over HTTP. */
export const FLAVOURS = ["postgres", "memory", "file", "http"] as const;

/** One of {@link FLAVOURS}. */
export type Flavour = typeof FLAVOURS[number];

/** One cell of the test matrix. */
export interface Matrix {
  flavours: Flavour[];
  /** The postgres.js major version. */
  client: 3 | 4;
  /** The PostgreSQL major version that was asked for, for tests that start servers of their own. */
  major?: number;
  /** The server, reached directly. */
  serverUrl?: string;
  /** The server by way of PgBouncer. */
  poolerUrl?: string;
  /** Starts the name of every database that this run creates, and so must drop. */
  scratchPrefix?: string;
}

/** The environment variable that carries a {@link Matrix} as JSON. */
export const MATRIX_VARIABLE = "ROOTBALL_TEST_MATRIX";

/** The cell that this process runs. */
export const matrix: Matrix = {
  flavours: ["postgres", "memory", "http"],
  client: 4,
  ...JSON.parse(Deno.env.get(MATRIX_VARIABLE) ?? "{}"),
};
