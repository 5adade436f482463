/** The command line of tests/run.ts. */

import { exists } from "../daemon.ts";
import { type Flavour, FLAVOURS, type Matrix, matrix } from "../matrix.ts";

/** What a run was asked to do. */
export interface RunOptions {
  cell: Matrix;
  pooled: boolean;
  typeCheck: boolean;
  /** The files, folders and globs to test. None stands for every test. */
  paths: string[];
  /** Flags for `deno test`. */
  flags: string[];
}

/** Matches the names of tests that run on one of the databases, such as "saves a cart [libsql file]". */
const ON_A_DATABASE = `/(${FLAVOURS.join("|")})\\]$/`;

function parseFlavour(name: string): Flavour {
  const flavour = FLAVOURS.find((known) => known === name);
  if (!flavour) throw new Error(`Cannot test on "${name}": --databases takes ${FLAVOURS.join(", ")}`);
  return flavour;
}

function isPath(arg: string, previous: string | undefined): boolean {
  if (arg.startsWith("-") || previous === "--filter") return false;
  return exists(arg) || /[/*]|\.ts$/.test(arg);
}

/** Whether the run leaves out tests by their names. */
export function isFiltered({ flags }: RunOptions): boolean {
  return flags.some((flag) => flag.startsWith("--filter"));
}

/** Tells the run's own switches from paths and from the flags of `deno test`. */
export function parseOptions(args: string[]): RunOptions {
  const cell: Matrix = { flavours: matrix.flavours, client: 4 };
  const options: RunOptions = { cell, pooled: false, typeCheck: true, paths: [], flags: [] };
  let databasesOnly = false;
  for (const [index, arg] of args.entries()) {
    const [name, value = ""] = arg.split("=");
    if (name === "--databases") cell.flavours = value.split(",").map(parseFlavour);
    else if (name === "--postgres") cell.major = Number(value);
    else if (name === "--postgres3") cell.client = 3;
    else if (name === "--pgbouncer") options.pooled = true;
    else if (name === "--no-check") options.typeCheck = false;
    else if (name === "--database-tests-only") databasesOnly = true;
    else if (isPath(arg, args[index - 1])) options.paths.push(arg);
    else options.flags.push(arg);
  }
  if (!databasesOnly) return options;
  if (isFiltered(options)) throw new Error("Cannot use --filter with --database-tests-only, itself a filter; drop one");
  return { ...options, typeCheck: false, flags: [...options.flags, `--filter=${ON_A_DATABASE}`] };
}
